% Processes whose runs end with an overflow, with surplus input or with a closed output.
type number = ?result. 1
type small{value} = ?{value < 3}. 1

% It overflows before it sends its proof if `value` is large.
decl diverge{value} : . |- (output : small{value})
proc output <- diverge{value} = let square = value*value ; output <- diverge{value}

decl behind_guard{value} : . |- (output : number)
proc output <- behind_guard{value} =
  child <- diverge{value} ; wait child ; send output {value} ; close output

% The guard itself needs more than 64 bits.
decl diverge_wide{value} : . |- (output : ?{value*value*value < 3}. 1)
proc output <- diverge_wide{value} = let square = value*value ; output <- diverge_wide{value}
decl behind_wide_guard{value} : . |- (output : number)
proc output <- behind_wide_guard{value} =
  idle <- unit ; child <- diverge_wide{value} ; wait child ; wait idle ; send output {value} ; close output
decl unit : . |- (output : 1)
proc output <- unit = close output

% A long chain of forwards, which leaves some successors dormant, lies between the guard and the overflow.
decl spawn_successors{value}{count} : . |- (output : ?{value < 3}. number)
proc output <- spawn_successors{value}{count} =
  rest <- spawn_successors{value}{count+1} ; let next = count+1 ; output <-> rest
decl behind_successors{value} : . |- (output : number)
proc output <- behind_successors{value} =
  child <- spawn_successors{value}{9223372036854774000} ; {result} <- recv child ; send output {result} ; output <-> child

decl behind_split{value} : . |- (output : number)
proc output <- behind_split{value} =
  child <- diverge{value} ; first, second <- child ; wait first ; wait second ;
  send output {value} ; close output

decl diverge_later{value} : . |- (output : <>small{value})
proc output <- diverge_later{value} = let square = value*value ; output <- diverge_later{value}
decl behind_silence{value} : . |- (output : <>number)
proc output <- behind_silence{value} =
  child <- diverge_later{value} ; wait child ; send output {value} ; close output

decl diverge_paying{value} : . |{1}- (output : |{1}> small{value})
proc output <- diverge_paying{value} = let square = value*value ; output <- diverge_paying{value}
decl behind_payment{value} : . |{1}- (output : number)
proc output <- behind_payment{value} =
  child <- diverge_paying{value} ; wait child ; send output {value} ; close output

% The provider waits for the proof, and its client overflows.
decl await_proof{value} : . |- (server : !{value < 3}. 1)
proc server <- await_proof{value} = close server
decl withhold_proof{value} : (server : !{value < 3}. 1) |- (output : 1)
proc output <- withhold_proof{value} server = let square = value*value ; output <- withhold_proof{value} server
decl behind_client{value} : . |- (output : 1)
proc output <- behind_client{value} = server <- await_proof{value} ; output <- withhold_proof{value} server

% A proof that waits for input is no error, although an unrelated source has overflowed.
type naturals = +{ next : ?value. naturals }
decl count_from{value} : . |- (output : naturals)
proc output <- count_from{value} = output.next ; send output {value} ; output <- count_from{value+1}
decl discard_all{value} : (input : naturals) |- (output : small{value})
proc output <- discard_all{value} input =
  case input ( next => {ignored} <- recv input ; output <- discard_all{value} input )
decl starve_guard{value} : (input : naturals) |- (output : naturals)
proc output <- starve_guard{value} input =
  source <- count_from{9223372036854775800} ; child <- discard_all{value} input ; wait child ;
  output <-> source

% Requests have no reply.
type accumulator = &{ add : !amount. accumulator, total : number }
decl accumulate{total} : . |- (server : accumulator)
proc server <- accumulate{total} =
  case server ( add => {amount} <- recv server ; server <- accumulate{total+amount}
              | total => send server {total} ; close server )

type numbers = +{ next : ?value. ()numbers, done : 1 }
decl increment : (input : numbers) |- (output : numbers)
proc output <- increment input =
  case input ( next => {value} <- recv input ; output.next ; send output {value+1} ; output <- increment input
             | done => wait input ; output.done ; close output )

type signal = ?x:int. ()signal
decl add : (left : signal) (right : signal) |- (output : signal)
proc output <- add left right =
  {x} <- recv left ; {y} <- recv right ; send output {x + y} ; output <- add left right
decl double : (input : signal) |- (output : signal)
proc output <- double input = {x} <- recv input ; send output {2*x} ; output <- double input
decl add_doubled : (left : signal) (right : signal) |- (output : signal)
proc output <- add_doubled left right = doubled <- double right ; output <- add left doubled
decl delay_by_one{previous:int} : (input : signal) |- (output : signal)
proc output <- delay_by_one{previous} input =
  send output {previous} ; {x} <- recv input ; output <- delay_by_one{x} input
decl add_delayed : (left : signal) (right : signal) |- (output : signal)
proc output <- add_delayed left right = delayed <- delay_by_one{0} right ; output <- add left delayed

% The types have no ticks, and one of them can close.
type list = +{ next : ?value. list, done : 1 }
type sequence = ?factor. sequence
decl scale_list : (factors : sequence) (values : list) |- (output : sequence)
proc output <- scale_list factors values =
  {factor} <- recv factors ;
  case values ( next => {value} <- recv values ; send output {factor*value} ; output <- scale_list factors values
              | done => wait values ; output <-> factors )

% Each request takes one number from `source`.
type dispenser = &{ take : ?value. dispenser }
decl dispense : (source : sequence) |- (server : dispenser)
proc server <- dispense source =
  case server ( take => {value} <- recv source ; send server {value} ; server <- dispense source )

decl ignore_input : (input : &{ ask : ?value. 1, skip : 1 }) |- (output : 1)
proc output <- ignore_input input = input.skip ; output <-> input

type sink = &{ record : !value. sink, finish : 1 }
decl log_range{value}{end} : (log : sink) |- (output : list)
proc output <- log_range{value}{end} log =
  if {value < end} then
    output.next ; send output {value} ; log.record ; send log {value} ; output <- log_range{value+1}{end} log
  else log.finish ; wait log ; output.done ; close output
decl finish_log_first : (log : sink) |- (output : naturals)
proc output <- finish_log_first log = log.finish ; wait log ; output <- count_from{0}
decl keep_log_silent : (log : sink) |- (output : naturals)
proc output <- keep_log_silent log = output.next ; send output {0} ; output <- keep_log_silent log

decl count_down{count} : . |- (output : numbers)
proc output <- count_down{count} =
  if {count > 0} then output.next ; send output {count} ; output <- count_down{count-1}
  else output.done ; close output
decl expand : (input : ?count. 1) |- (output : numbers)
proc output <- expand input = {count} <- recv input ; wait input ; output <- count_down{count}
decl repeat_zero : . |- (output : signal)
proc output <- repeat_zero = send output {0} ; output <- repeat_zero
decl expand_for_ever : (input : ?count. 1) |- (output : signal)
proc output <- expand_for_ever input = {count} <- recv input ; wait input ; output <- repeat_zero
