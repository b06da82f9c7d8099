% Processes with which the hosts in this folder try a library's edges.
#include "../../examples/embed/filters.tst"

type nats = +{ next : ?n. ()nats, end : 1 }
type readings = +{ row : ?year. ?spots:float. ?rose:bool. ()readings, end : 1 }
type bits = +{ b0 : ()bits, b1 : ()bits, $ : 1 }
type events = <>+{ event : ?n. ()events, end : 1 }
type ones = ?n. ()ones

decl count{n} : . |- (output : ones)
proc output <- count{n} = send output {n} ; output <- count{n+1}

decl square : (input : nats) |- (output : nats)
proc output <- square input =
  case input ( next => {n} <- recv input ; output.next ; send output {n*n} ; output <- square input
             | end => output.end ; output <-> input )

type burst = +{ next : ?n. burst, end : 1 }

% Each number w times.
decl repeat{w} : (input : burst) |- (output : burst)
proc output <- repeat{w} input =
  case input ( next => {n} <- recv input ; output <- copies{w}{w}{n} input
             | end => output.end ; output <-> input )

decl copies{w}{left}{n} : (input : burst) |- (output : burst)
proc output <- copies{w}{left}{n} input =
  if {left = 0} then output <- repeat{w} input
  else output.next ; send output {n} ; output <- copies{w}{left-1}{n} input

decl relay : (input : events) |- (output : events)
proc output <- relay input = output <-> input

decl halve : (input : readings) |- (output : readings)
proc output <- halve input =
  case input ( row => {year} <- recv input ; {spots} <- recv input ; {rose} <- recv input ;
                      output.row ; send output {year} ; send output {spots/2} ; send output {~rose} ;
                      output <- halve input
             | end => output.end ; output <-> input )

decl neg : (input : bits) |- (output : bits)
proc output <- neg input =
  case input ( b0 => output.b1 ; output <- neg input
             | b1 => output.b0 ; output <- neg input
             | $ => output.$ ; output <-> input )

% A split that joins again.
decl twice : (input : signal) |- (output : ()signal)
proc output <- twice input = left, right <- input ; output <- magnitude left right

% A chain of so many taps, which runs as rows.
decl chain{n} : (input : sums) |- (output : ({n}) samples)
proc output <- chain{n} input =
  if {n = 0} then output <- finish input
  else next <- tap{0.125}{0} input ; output <- chain{n-1} next

decl spin : . |- (output : ?n. 1)
proc output <- spin = output <- spin

type weather = +{ heat : ?degrees:float. ?station. weather, wind : ?speed:float. ?station. weather, end : 1 }

decl forecast : (input : weather) |- (output : weather)
proc output <- forecast input = output <-> input

% A header of another sort than the items.
decl rated : (input : ?rate:float. nats) |- (output : ?rate:float. nats)
proc output <- rated input = output <-> input
