% A UART receiver for 8 data bits, no parity and one stop bit. It reads a capture of the line as a logic
% analyser saves it, a byte for each sample with the level in its lowest bit. The index is the number of
% samples in one bit.
%
%   tstc run examples/uart.tst receive n=4 --read u8 --write u8 < examples/data/hello.uart
%
% A tick is the time of one sample. A frame may start at any tick, and the type of the output says that
% its byte comes exactly nine and a half bits later, in the middle of the stop bit.

fun middle_of_stop_bit(n) = 9*n + n/2

type line = +{ sample : ?pins. ()line, end : 1 }

type frames{n} = <>+{ start : ({middle_of_stop_bit(n)}) frame{n}, end : 1 }

% A frame is `broken` if its stop bit is low, and `cut` if the capture ends inside it.
type frame{n} = +{ byte : ?b. ?{b < 256}. ()frames{n}, broken : ()frames{n}, cut : 1 }

decl receive{n | n > 0} : (input : line) |- (output : frames{n})
proc output <- receive{n} input = output <- idle{n}{true} input

% Waits for a falling edge.
decl idle{n | n > 0}{was_high:bool} : (input : line) |- (output : frames{n})
proc output <- idle{n}{was_high} input =
  case input ( sample => {pins} <- recv input ;
                         let is_high = pins & 1 = 1 ;
                         if {was_high /\ ~is_high} then output.start ; output <- shift{n}{1}{0} input
                         else output <- idle{n}{is_high} input
             | end => wait input ; output.end ; close output )

% At t ticks after the edge. The middle of each bit is shifted in from the top, so the start bit drops out.
decl shift{n | n > 0}{t | t <= middle_of_stop_bit(n)}{bits | bits < 256} :
  (input : line) |- (output : ({middle_of_stop_bit(n)-t}) frame{n})
proc output <- shift{n}{t}{bits} input =
  case input ( sample => {pins} <- recv input ;
                         let level = pins & 1 ;
                         if {t < middle_of_stop_bit(n)}
                         then let next = if t mod n = n/2 then level << 7 | bits >> 1 else bits ;
                              output <- shift{n}{t+1}{next} input
                         else if {level = 1}
                         then output.byte ; send output {bits} ; output <- idle{n}{true} input
                         else output.broken ; output <- idle{n}{false} input
             | end => wait input ; output.cut ; close output )
