% Processes for a host in C or in Python. From the root of a checkout:
%
%   tstc build examples/embed/filters.tst --emit lib -o libfilters.so
%   cc examples/embed/host.c -I. -L. -lfilters -Wl,-rpath,. -o host && ./host
%
%   tstc build examples/embed/filters.tst --emit python -o filters.py
%   PYTHONPATH=. python3 examples/embed/host.py

extern fun hypot(x:float, y:float) : float

const taps : float[8] = [-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125]

type samples = +{ sample : ?x:float. ()samples, end : 1 }
type sums = +{ sum : ?x:float. ?total:float. ()sums, end : 1 }

% A low-pass filter, with a process for each of its eight taps.
decl fir : (input : samples) |- (output : ({8}) samples)
proc output <- fir input = first <- start input ; output <- row{0} first

decl start : (input : samples) |- (output : sums)
proc output <- start input =
  case input ( sample => {x} <- recv input ;
                         output.sum ; send output {x} ; send output {0} ;
                         output <- start input
             | end => output.end ; output <-> input )

decl row{i | i <= 8} : (input : sums) |- (output : ({8-i}) samples)
proc output <- row{i} input =
  if {i = 8} then output <- finish input
  else next <- tap{taps[i]}{0} input ; output <- row{i+1} next

decl tap{weight:float}{held:float} : (input : sums) |- (output : ()sums)
proc output <- tap{weight}{held} input =
  case input ( sum => {x} <- recv input ; {total} <- recv input ;
                      tick ;
                      output.sum ; send output {held} ; send output {total + weight*x} ;
                      output <- tap{weight}{x} input
             | end => wait input ; output.end ; close output )

decl finish : (input : sums) |- (output : samples)
proc output <- finish input =
  case input ( sum => {x} <- recv input ; {total} <- recv input ;
                      output.sample ; send output {total} ;
                      output <- finish input
             | end => output.end ; output <-> input )

type signal = ?x:float. ()signal

% The length of each pair of samples, by the C library's `hypot`.
decl magnitude : (left : signal) (right : signal) |- (output : ()signal)
proc output <- magnitude left right =
  {x} <- recv left ; {y} <- recv right ;
  tick ;
  send output {hypot(x, y)} ;
  output <- magnitude left right

type account = []&{ deposit : !amount. ()account, balance : ({2}) ?total. ()account, quit : 1 }

% A server, which takes a request at any tick and tells its balance two ticks later.
decl bank{total} : . |- (client : account)
proc client <- bank{total} =
  case client ( deposit => {amount} <- recv client ; client <- bank{total+amount}
              | balance => send client {total} ; client <- bank{total}
              | quit => close client )

fun triangle(n) = if n = 0 then 0 else n+triangle(n-1)

% The sum of 1 to n, by a recursion that takes memory in proportion.
decl sum{n} : . |- (output : ?total. 1)
proc output <- sum{n} = send output {triangle(n)} ; close output
