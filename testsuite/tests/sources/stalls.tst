% Processes whose output is held up by a full queue, by input, by --until or by an overflow.
type num = ?v. 1
type go = +{ go : 1 }
type log = &{ b : log, end : 1 }

decl drain : . |- (z : log)
proc z <- drain = case z ( b => z <- drain | end => close z )
decl logger : (y : go) |- (z : log)
proc z <- logger y = case y ( go => wait y ; z <- drain )
decl relay : (w : log) |- (z : log)
proc z <- relay w = case z ( b => w.b ; z <- relay w | end => w.end ; z <-> w )
decl relays{k} : (w : log) |- (z : log)
proc z <- relays{k} w = if {k = 0} then z <-> w else v <- relay w ; z <- relays{k-1} v

% It says `ready` after a burst that goes down a chain, to a reader that waits for input.
decl fill{n} : (z : log) |- (x : +{ ready : 1 })
proc x <- fill{n} z = if {n > 0} then z.b ; x <- fill{n-1} z else x.ready ; z.end ; x <-> z
decl down{n}{k} : (y : go) |- (x : +{ ready : 1 })
proc x <- down{n}{k} y = w <- logger y ; z <- relays{k} w ; x <- fill{n} z

% The same upwards: `ready` is due on a used channel, which has been sent to the producer in a message.
type bs = +{ b : bs, end : 1 }
type report = &{ ready : 1 }
decl burst{n} : (r : report) |- (z : bs)
proc z <- burst{n} r = if {n > 0} then z.b ; z <- burst{n-1} r else r.ready ; wait r ; z.end ; close z
decl later{n} : . |- (z : report -o bs)
proc z <- later{n} = r <- recv z ; z <- burst{n} r
decl skip : (z : bs) |- (x : 1)
proc x <- skip z = case z ( b => x <- skip z | end => x <-> z )
decl up{n} : (y : go) (r : report) |- (x : 1)
proc x <- up{n} y r = z <- later{n} ; send z r ; case y ( go => wait y ; x <- skip z )

% The reader has emptied a full queue, and waits for input while the sender is still parked on it.
decl take{n} : (y : go) |- (z : log)
proc z <- take{n} y =
  if {n = 0} then z <- logger y else case z ( b => z <- take{n-1} y | end => case y ( go => z <-> y ) )
decl emptied{n}{k} : (y : go) |- (x : +{ ready : 1 })
proc x <- emptied{n}{k} y = z <- take{k} y ; x <- fill{n} z

% Something else is busy for ever, so the program never comes to rest.
decl spin : . |- (x : 1)
proc x <- spin = x <- spin
decl busy{n} : (y : go) |- (x : +{ ready : &{ never : 1 } })
proc x <- busy{n} y =
  s <- spin ; w <- down{n}{1} y ; case w ( ready => x.ready ; case x ( never => wait s ; x <-> w ) )

% An endless source that no output waits for.
decl endless : . |- (z : bs)
proc z <- endless = z.b ; z <- endless
decl beside : (y : go) |- (x : +{ ready : +{ over : bs } })
proc x <- beside y = z <- endless ; x.ready ; case y ( go => wait y ; x.over ; x <-> z )

% Time passes in silence.
type events = <>+{ hit : ()events }
type ticks = +{ a : ()ticks }
decl ticks : . |- (x : ticks)
proc x <- ticks = x.a ; x <- ticks
decl doubtful{n} : . |- (x : <>1)
proc x <- doubtful{n} = if {n >= 0} then tick ; x <- doubtful{n} else impossible
decl deaf : (y : ticks) |- (x : events)
proc x <- deaf y = case y ( a => x <- deaf y )
decl listening : . |- (x : events)
proc x <- listening = y <- ticks ; x <- deaf y
decl nesting : . |- (x : <>1)
proc x <- nesting = tick ; y <- nesting ; when y ; wait y ; close x
decl pause{n} : . |- (x : ({n})1)
proc x <- pause{n} = if {n = 0} then close x else tick ; x <- pause{n-1}
decl patient{n} : . |- (x : <>1)
proc x <- patient{n} = y <- pause{n} ; wait y ; z <- doubtful{0} ; x <-> z
decl holding : (s : []&{ stop : 1 }) |- (x : ticks)
proc x <- holding s = x.a ; x <- holding s

type proofs{n} = ?{n >= 0}. ()proofs{n}
decl proving{n} : . |- (x : proofs{n})
proc x <- proving{n} = assert x {n >= 0} ; delay ; x <- proving{n}
type beats = <>()beats
decl beating : . |- (x : beats)
proc x <- beating = now x ; delay ; x <- beating
type calls = []()calls
decl answering : . |- (x : calls)
proc x <- answering = when x ; delay ; x <- answering

type pairs = +{ a : ()+{ b : ()pairs } }
decl pairs : . |- (x : pairs)
proc x <- pairs = x.a ; x.b ; x <- pairs
decl hiding : . |- (x : ?[t]. t)
proc x <- hiding = send x [pairs] ; x <- pairs

type counter = &{ inc : ()counter, get : num }
decl counter{n} : . |- (x : counter)
proc x <- counter{n} = case x ( inc => x <- counter{n+1} | get => send x {n} ; close x )
decl late : (y : go) |- (x : ({10})1)
proc x <- late y = case y ( go => wait y ; close x )
decl copy : (y : ticks) |- (x : ticks)
proc x <- copy y = x <-> y
decl same : (y : events) |- (x : events)
proc x <- same y = x <-> y

% The payment comes only after the input, and `spent` must wait for it.
decl payer : (y : go) |- (z : +{ soon : |{0}> 1 })
proc z <- payer y = z.soon ; case y ( go => wait y ; pay z {0} ; close z )
decl spender : (y : go) |- (x : +{ soon : +{ spent : 1 } })
proc x <- spender y = z <- payer y ; case z ( soon => x.soon ; get z {0} ; x.spent ; x <-> z )
decl exposed : (y : go) |- (z : +{ soon : |{0}> 1 })
proc z <- exposed y = z <- payer y
decl funded : (z : +{ soon : |{0}> 1 }) |- (x : +{ spent : 1 })
proc x <- funded z = case z ( soon => get z {0} ; x.spent ; x <-> z )

% Overflows.
type list = +{ cons : ?v. list }
decl cons{v} : (r : list) |- (x : list)
proc x <- cons{v} r = x.cons ; send x {v} ; x <-> r
decl doubling{n} : . |- (x : list)
proc x <- doubling{n} = r <- doubling{2*n} ; x.cons ; send x {n} ; x <-> r
decl squaring{n} : . |- (x : list)
proc x <- squaring{n} = r <- doubling{n} ; x <- cons{n*n} r
decl exact{n} : . |- (x : <>1)
proc x <- exact{n} = delay {n*n - n*n + 3} ; now x ; close x
decl forever{n} : . |- (x : +{ a : <>1 })
proc x <- forever{n} = x.a ; delay {n*n} ; now x ; close x
decl unseen{n} : . |- (x : +{ a : ({n*n})1 })
proc x <- unseen{n} = x.a ; delay {n*n} ; close x
% The source overflows at its 500th element, which nobody asks for.
decl from{n} : . |- (x : list)
proc x <- from{n} = x.cons ; send x {n} ; x <- from{n+1}
decl ahead : (y : go) |- (x : list)
proc x <- ahead y = z <- from{9223372036854775308} ; case y ( go => wait y ; x <-> z )

% Speaks on a channel of its input, and overflows before that conversation is over.
decl greets{n} : . |- (x : &{ hello : &{ bye : 1 } } -o ?k. 1)
proc x <- greets{n} = y <- recv x ; y.hello ; send x {n*n} ; y.bye ; wait y ; close x
