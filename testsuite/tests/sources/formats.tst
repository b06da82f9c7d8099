% Processes that pass on what they get, so that output shows how input was read.
type nats = +{ next : ?x. ()nats, end : 1 }
type ints = +{ next : ?x:int. ()ints, end : 1 }
type bools = +{ next : ?x:bool. ()bools, end : 1 }
type floats = +{ next : ?x:float. ()floats, end : 1 }
type readings = +{ reading : ?volts:float. ?amps:float. ()readings, end : 1 }
type events = +{ move : ?x:int. ?y:int. ()events, rest : ?ms. <>events, beep : ()events, end : 1 }
type words = +{ true : words, inf : words, flag : ?b:bool. words, end : 1 }
type limits = +{ inf : limits, limit : ?x:float. limits, end : 1 }
type counts = <>?lines. ?words. 1
type endless = ?x:float. ()endless
type list{n} = +{ cons : ?{n > 0}. ?x. list{n-1}, nil : ?{n = 0}. 1 }
type sized = ?n. list{n}
type twice = +{ pair : ?label. ?label. twice, gap : twice, end : 1 }
type swings = +{ up : ?x:float. ()swings, down : ?x:float. ()swings, rest : ()swings, end : 1 }
type parts = +{ part : (?x:float. 1) * parts, end : 1 }

decl nats : (y : nats) |- (z : nats)
proc z <- nats y = z <-> y

decl ints : (y : ints) |- (z : ints)
proc z <- ints y = z <-> y

decl bools : (y : bools) |- (z : bools)
proc z <- bools y = z <-> y

decl floats : (y : floats) |- (z : floats)
proc z <- floats y = z <-> y

decl readings : (y : readings) |- (z : readings)
proc z <- readings y = z <-> y

decl events : (y : events) |- (z : events)
proc z <- events y = z <-> y

decl words : (y : words) |- (z : words)
proc z <- words y = z <-> y

decl limits : (y : limits) |- (z : limits)
proc z <- limits y = z <-> y

decl counts : (y : counts) |- (z : counts)
proc z <- counts y = z <-> y

decl endless : (y : endless) |- (z : endless)
proc z <- endless y = z <-> y

decl sized : (y : sized) |- (z : sized)
proc z <- sized y = z <-> y

decl twice : (y : twice) |- (z : twice)
proc z <- twice y = z <-> y

decl swings : (y : swings) |- (z : swings)
proc z <- swings y = z <-> y

decl parts : (y : parts) |- (z : parts)
proc z <- parts y = z <-> y

type scaler = &{ scale : !x:float. ?twice:float. scaler, stop : 1 }

decl scaler : . |- (z : scaler)
proc z <- scaler =
  case z ( scale => {x} <- recv z ; send z {2 * x} ; z <- scaler
         | stop => close z )

decl add : (a : ?x:float. 1) (b : ?x:float. 1) |- (z : ?sum:float. 1)
proc z <- add a b = {x} <- recv a ; {y} <- recv b ; wait a ; wait b ; send z {x + y} ; close z

decl tap{gain:float}{shift:int}{on:bool} : . |- (z : ?g:float. ?s:int. ?b:bool. 1)
proc z <- tap{gain}{shift}{on} = send z {gain} ; send z {shift} ; send z {on} ; close z

decl hidden : . |- (z : ?[a]. a)
proc z <- hidden = send z [?g:float. ?s:int. ?b:bool. 1] ; z <- tap{-0.25}{-7}{false}

exec tap{1.5}{-2}{true}

type pairs = ?left. ?right. ()pairs
type triples = ?x. ?y. ?z. ()triples

decl pairs : (y : pairs) |- (z : pairs)
proc z <- pairs y = z <-> y

decl triples : (y : triples) |- (z : triples)
proc z <- triples y = z <-> y

decl prefixed : (y : ?gain. pairs) |- (z : ?gain. pairs)
proc z <- prefixed y = z <-> y

decl adder : . |- (z : !a. !b. ?sum. 1)
proc z <- adder = {a} <- recv z ; {b} <- recv z ; send z {a + b} ; close z
