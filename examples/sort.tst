#options --time=free

% A systolic sorter: n numbers go in, one a tick, and from tick 2n on they come
% out in order. The n*n comparisons are spread over n processes.
%
%   tstc build examples/sort.tst -o prog
%   seq 1000 | shuf | ./prog sort n=1000 --numbers
%
% The cost model is the program's own: a comparison takes one tick.

% Exactly n numbers. Input of another length is refused.
type list{n} = +{ item : ?{n > 0}. ?x. ()list{n-1}, end : ?{n = 0}. 1 }

decl sort{n} : (input : list{n}) |- (output : ({2*n}) list{n})
proc output <- sort{n} input = output <- passes{n}{n} input

% After k passes, the k largest numbers are in their places. All passes run at once.
decl passes{k}{n} : (input : list{n}) |- (output : ({2*k}) list{n})
proc output <- passes{k}{n} input =
  if {k = 0} then output <-> input
  else next <- pass{n} input ; output <- passes{k-1}{n} next

% One pass waits a tick for a second number, and takes another to compare the two.
decl pass{n} : (input : list{n}) |- (output : ({2}) list{n})
proc output <- pass{n} input =
  case input ( item => {x} <- recv input ; output <- carry{n-1}{x} input
             | end => wait input ; output.end ; close output )

% Holds the largest number so far, and lets the smaller ones through.
decl carry{n}{held} : (input : list{n}) |- (output : ()list{n+1})
proc output <- carry{n}{held} input =
  case input ( item => {x} <- recv input ;
                       tick ;
                       output.item ;
                       if {x < held} then send output {x} ; output <- carry{n-1}{held} input
                       else send output {held} ; output <- carry{n-1}{x} input
             | end => wait input ;
                      output.item ; send output {held} ; output.end ; close output )
