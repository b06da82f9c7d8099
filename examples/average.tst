#options --time=free

% A moving-average filter. It takes a sample on every tick, and the mean of the
% last w samples comes out w ticks after the newest went in.
%
%   tstc build examples/average.tst -o prog
%   seq 1000000 | ./prog average --numbers
%   seq 20 | ./prog window w=5 --numbers
%
% The cost model is the program's own: an addition or a division takes one tick.

type samples = +{ sample : ?x. ()samples, end : 1 }

% Between two taps travel the oldest sample so far, and the sum so far.
type sums = +{ sum : ?oldest. ?total. ()sums, end : 1 }

% The mean of the last four samples, rounded down.
decl average : (input : samples) |- (output : ({4}) samples)
proc output <- average input = output <- window{4} input

decl window{w | w > 0} : (input : samples) |- (output : ({w}) samples)
proc output <- window{w} input =
  first <- start input ;
  last <- taps{w-1} first ;
  output <- divide{w}{1} last

decl start : (input : samples) |- (output : sums)
proc output <- start input =
  case input ( sample => {x} <- recv input ;
                         output.sum ; send output {x} ; send output {x} ;
                         output <- start input
             | end => wait input ; output.end ; close output )

% A row of n taps, each a process of its own.
decl taps{n} : (input : sums) |- (output : ({n}) sums)
proc output <- taps{n} input =
  if {n = 0} then output <-> input
  else next <- tap{0} input ; output <- taps{n-1} next

% A tap holds the sample that came before, and so widens the window by one.
decl tap{held} : (input : sums) |- (output : ()sums)
proc output <- tap{held} input =
  case input ( sum => {oldest} <- recv input ; {total} <- recv input ;
                      tick ;
                      output.sum ; send output {held} ; send output {total+held} ;
                      output <- tap{oldest} input
             | end => wait input ; output.end ; close output )

% Until the window is full, it is the mean of the samples that have been seen.
decl divide{w}{seen | seen > 0} : (input : sums) |- (output : ()samples)
proc output <- divide{w}{seen} input =
  case input ( sum => {oldest} <- recv input ; {total} <- recv input ;
                      tick ;
                      output.sample ; send output {total/seen} ;
                      if {seen < w} then output <- divide{w}{seen+1} input
                      else output <- divide{w}{seen} input
             | end => wait input ; output.end ; close output )
