#options --time=free

% A priority queue that answers in one tick and takes a request every two,
% however many numbers it holds.
%
%   tstc build examples/priority.tst -o prog
%   echo insert 5 insert 2 remove insert 7 remove | ./prog new --timed
%   seq 1000 | shuf | ./prog sorted --numbers
%
% It is a row of cells in ascending order. The first cell answers by itself,
% and the rest of the work ripples down the row while the next request comes in.
% The cost model is the program's own: a cell takes one tick to handle a request.

type queue = []&{ insert : !x. ({2}) queue,
                  remove : ()+{ least : ?x. ()queue, empty : queue },
                  quit : <>1 }

decl new : . |- (q : queue)
proc q <- new =
  case q ( insert => {x} <- recv q ; tick ; rest <- new ; q <- cell{x} rest
         | remove => tick ; q.empty ; q <- new
         | quit => close q )

% No number in `rest` is less than `held`. It runs one tick behind this cell.
decl cell{held} : (rest : ()queue) |- (q : queue)
proc q <- cell{held} rest =
  case q ( insert => {x} <- recv q ;
                     tick ;
                     rest.insert ;
                     if {x < held} then send rest {held} ; q <- cell{x} rest
                     else send rest {x} ; q <- cell{held} rest
         | remove => tick ;
                     q.least ; send q {held} ;
                     rest.remove ;
                     case rest ( least => {x} <- recv rest ; q <- cell{x} rest
                               | empty => q <-> rest )
         | quit => tick ; rest.quit ; q <-> rest )

% A client: it sorts any amount of numbers, at the queue's rate both ways.
type numbers = +{ number : ?x. ({2}) numbers, end : <>1 }

decl sorted : (input : numbers) |- (output : <>numbers)
proc output <- sorted input = q <- new ; output <- fill input q

decl fill : (input : numbers) (q : queue) |- (output : <>numbers)
proc output <- fill input q =
  case input ( number => {x} <- recv input ; q.insert ; send q {x} ;
                         output <- fill input q
             | end => wait input ; output <- drain q )

decl drain : (q : queue) |- (output : ()numbers)
proc output <- drain q =
  q.remove ;
  case q ( least => {x} <- recv q ; output.number ; send output {x} ; output <- drain q
         | empty => q.quit ; output.end ; output <-> q )
