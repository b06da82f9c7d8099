% Streams whose rows have names, labels or several sorts, for test_tables.py.
type readings = +{ reading : ?volts:float. ?amps:float. ()readings, end : 1 }
type events = +{ event : ?time_ns:int. ?level:float. ?valid:bool. events, end : 1 }
type samples = +{ sample : ?x:float. samples, end : 1 }
type naturals = +{ next : ?n. naturals, end : 1 }
type twins = +{ pair : ?v. ?V. twins, end : 1 }
type primes = +{ pair : ?x. ?x'. primes, end : 1 }
type entries = +{ credit : ?amount. entries, debit : ?amount. entries, end : 1 }
type moves = +{ move : ?x:float. ?y:float. moves, pause : ?ms. moves, end : 1 }
type gaps = +{ sample : ?x:float. gaps, gap : gaps, end : 1 }
type values = +{ count : ?label. values, level : ?label:float. values, end : 1 }
type outcomes = +{ step : ?n. outcomes, passed : 1, failed : 1 }
type phases = +{ item : ?n. +{ item : ?x:float. phases, skip : phases }, end : 1 }
type sequence[rest] = +{ cons : ?n. sequence[rest], nil : rest }

decl copy_readings : (input : readings) |- (output : readings)
proc output <- copy_readings input = output <-> input

decl copy_events : (input : events) |- (output : events)
proc output <- copy_events input = output <-> input

decl copy_samples : (input : samples) |- (output : samples)
proc output <- copy_samples input = output <-> input

decl copy_naturals : (input : naturals) |- (output : naturals)
proc output <- copy_naturals input = output <-> input

decl copy_twins : (input : twins) |- (output : twins)
proc output <- copy_twins input = output <-> input

decl copy_primes : (input : primes) |- (output : primes)
proc output <- copy_primes input = output <-> input

decl copy_entries : (input : entries) |- (output : entries)
proc output <- copy_entries input = output <-> input

decl copy_moves : (input : moves) |- (output : moves)
proc output <- copy_moves input = output <-> input

decl copy_gaps : (input : gaps) |- (output : gaps)
proc output <- copy_gaps input = output <-> input

decl copy_values : (input : values) |- (output : values)
proc output <- copy_values input = output <-> input

decl copy_outcomes : (input : outcomes) |- (output : outcomes)
proc output <- copy_outcomes input = output <-> input

decl copy_phases : (input : phases) |- (output : phases)
proc output <- copy_phases input = output <-> input

decl copy_with_header : (input : ?rate:float. entries) |- (output : ?rate:float. entries)
proc output <- copy_with_header input = output <-> input

decl copy_flat_header : (input : ?rate:float. naturals) |- (output : ?rate:float. naturals)
proc output <- copy_flat_header input = output <-> input

decl copy_sequence : (input : sequence[1]) |- (output : sequence[1])
proc output <- copy_sequence input = output <-> input

decl copy_nested : (input : sequence[entries]) |- (output : sequence[entries])
proc output <- copy_nested input = output <-> input

% Each multiple of `step`, squared: a credit if it is even, and otherwise a debit.
decl classify{step | step > 0} : (input : naturals) |- (output : entries)
proc output <- classify{step} input =
  case input ( next => {n} <- recv input ;
                       if {n mod step > 0} then output <- classify{step} input
                       else if {n mod 2 = 0}
                       then output.credit ; send output {n*n} ; output <- classify{step} input
                       else output.debit ; send output {n*n} ; output <- classify{step} input
             | end => output.end ; output <-> input )

% The input, and then its sum.
decl append_sum{total} : (input : naturals) |- (output : naturals)
proc output <- append_sum{total} input =
  case input ( next => {n} <- recv input ; output.next ; send output {n} ; output <- append_sum{total+n} input
             | end => output.next ; send output {total} ; output.end ; output <-> input )
