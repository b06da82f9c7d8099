% A three-band equaliser for sound at 44,100 samples a second. Its indices are the gains of the bands.
%
%   sox in.wav -t f64 -r 44100 -c 1 - |
%     tstc run examples/equaliser.tst equalise 2 1 0.5 --read f64 --write f64 |
%     sox -t f64 -r 44100 -c 1 - out.wav
%
% A tick is the time of one sample. Each filter is centred on its output, so it has to look ahead, and
% that is its latency. The bands are in phase exactly if they meet in the same tick, which the checker
% proves: change a `hold` below, and it says which band is early.

const rate = 44_100

% The two crossovers in hertz, and how many samples their filters look ahead.
const bass_limit : float = 1_000
const bass_reach = 48
const treble_limit : float = 6_000
const treble_reach = 12

const latency = bass_reach + treble_reach

type samples = +{ sample : ?x:float. ()samples, end : 1 }

decl equalise{bass:float}{middle:float}{treble:float} : (input : samples) |- (output : ({latency}) samples)
proc output <- equalise{bass}{middle}{treble} input =
  low, mid, high <- input ;
  low <- filter{false}{bass_limit}{bass_reach}{bass} low ;
  low <- hold{treble_reach} low ;
  mid <- filter{true}{bass_limit}{bass_reach}{middle} mid ;
  mid <- filter{false}{treble_limit}{treble_reach}{1} mid ;
  high <- filter{true}{treble_limit}{treble_reach}{treble} high ;
  high <- hold{bass_reach} high ;
  both <- add low mid ;
  output <- add both high

% What the sample k places from the centre counts for in a low-pass filter: a sinc under a Hamming window.
fun low_pass(limit:float, reach, k:int) : float =
  let turn = 2*pi*limit/float(rate) in
  let sinc = if k = 0 then turn/pi else sin(turn*float(k))/(pi*float(k)) in
  sinc*(0.54 + 0.46*cos(pi*float(k)/float(reach)))

% A high-pass filter leaves what the low-pass one takes out.
fun weight(is_high:bool, limit:float, reach, k:int) : float =
  let low = low_pass(limit, reach, k) in
  if is_high then (if k = 0 then 1 else 0) - low else low

decl filter{is_high:bool}{limit:float}{reach}{gain:float} : (input : samples) |- (output : ({reach}) samples)
proc output <- filter{is_high}{limit}{reach}{gain} input =
  first <- start{reach} input ;
  last <- taps{is_high}{limit}{reach}{gain}{-reach} first ;
  output <- finish{reach} last

% Between two taps travel the oldest sample so far, and the sum so far.
type sums = +{ sum : ?x:float. ?total:float. ()sums, end : 1 }

% After the last sample come enough zeros to bring it to the centre.
decl start{zeros} : (input : samples) |- (output : sums)
proc output <- start{zeros} input =
  case input ( sample => {x} <- recv input ;
                         output.sum ; send output {x} ; send output {0} ;
                         output <- start{zeros} input
             | end => wait input ; output <- silence{zeros} )

decl silence{n} : . |- (output : sums)
proc output <- silence{n} =
  if {n = 0} then output.end ; close output
  else output.sum ; send output {0} ; send output {0} ; output <- silence{n-1}

decl taps{is_high:bool}{limit:float}{reach}{gain:float}{k:int} : (input : sums) |- (output : sums)
proc output <- taps{is_high}{limit}{reach}{gain}{k} input =
  if {k > reach} then output <-> input
  else next <- tap{gain*weight(is_high, limit, reach, k)}{0} input ;
       output <- taps{is_high}{limit}{reach}{gain}{k+1} next

decl tap{factor:float}{held:float} : (input : sums) |- (output : sums)
proc output <- tap{factor}{held} input =
  case input ( sum => {x} <- recv input ; {total} <- recv input ;
                      output.sum ; send output {held} ; send output {total + factor*x} ;
                      output <- tap{factor}{x} input
             | end => output.end ; output <-> input )

% The first sums belong to the time before the sound began.
decl finish{early} : (input : sums) |- (output : ({early}) samples)
proc output <- finish{early} input =
  case input ( sum => {x} <- recv input ; {total} <- recv input ;
                      if {early > 0} then output <- finish{early-1} input
                      else output.sample ; send output {total} ; output <- finish{0} input
             | end => wait input ; output.end ; close output )

decl hold{k} : (input : samples) |- (output : ({k}) samples)
proc output <- hold{k} input =
  if {k = 0} then output <-> input else next <- register input ; output <- hold{k-1} next

decl register : (input : samples) |- (output : ()samples)
proc output <- register input =
  case input ( sample => {x} <- recv input ; output.sample ; send output {x} ; output <- register input
             | end => wait input ; output.end ; close output )

% A stream that has ended counts as silence.
decl add : (a : samples) (b : samples) |- (output : samples)
proc output <- add a b =
  case a ( sample => {x} <- recv a ; output.sample ;
                     case b ( sample => {y} <- recv b ; send output {x + y} ; output <- add a b
                            | end => wait b ; send output {x} ; output <-> a )
         | end => wait a ; output <-> b )
