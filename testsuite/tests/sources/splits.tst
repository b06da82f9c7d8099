% Streams with several readers, which keep in step, lag, wait for each other or stop.
type num = ?v. 1
type list = +{ cons : ?v. list, nil : 1 }

decl range{i}{n} : . |- (x : list)
proc x <- range{i}{n} = if {i < n} then x.cons ; send x {i} ; x <- range{i+1}{n} else x.nil ; close x

% A number that depends on every element and on their order.
decl digest{h} : (y : list) |- (x : num)
proc x <- digest{h} y =
  case y ( cons => {v} <- recv y ; x <- digest{(31*h + v + 1) mod 1000003} y
         | nil => wait y ; send x {h} ; close x )

decl copy : (y : list) |- (x : list)
proc x <- copy y =
  case y ( cons => {v} <- recv y ; x.cons ; send x {v} ; x <- copy y | nil => x.nil ; x <-> y )

decl pad{k} : (y : list) |- (x : list)
proc x <- pad{k} y = if {k = 0} then x <-> y else x.cons ; send x {0} ; x <- pad{k-1} y

decl drop{k} : (y : list) |- (x : list)
proc x <- drop{k} y =
  if {k = 0} then x <-> y
  else case y ( cons => {v} <- recv y ; x <- drop{k-1} y | nil => x.nil ; x <-> y )

% Adds two lists element by element. The rest of the longer one stays as it is.
decl add : (a : list) (b : list) |- (x : list)
proc x <- add a b =
  case a ( cons => {u} <- recv a ; x.cons ;
             case b ( cons => {v} <- recv b ; send x {(u + v) mod 1000003} ; x <- add a b
                    | nil => wait b ; send x {u} ; x <-> a )
         | nil => wait a ; x <-> b )

decl append : (a : list) (b : list) |- (x : list)
proc x <- append a b =
  case a ( cons => {v} <- recv a ; x.cons ; send x {v} ; x <- append a b | nil => wait a ; x <-> b )

% Takes `k` elements from each list in turn.
decl weave{left}{k} : (a : list) (b : list) |- (x : list)
proc x <- weave{left}{k} a b =
  if {left = 0} then x <- weave{k}{k} b a
  else case a ( cons => {v} <- recv a ; x.cons ; send x {v} ; x <- weave{left-1}{k} a b
              | nil => wait a ; x <-> b )

% Adds each element to the one that is `k` later.
decl comb{k} : (y : list) |- (x : list)
proc x <- comb{k} y = a, b <- y ; c <- drop{k} a ; d <- copy c ; e <- copy b ; x <- add d e

decl combs{depth}{k} : (y : list) |- (x : list)
proc x <- combs{depth}{k} y = if {depth = 0} then x <-> y else z <- comb{k} y ; x <- combs{depth-1}{k} z

decl combed{n}{depth}{k} : . |- (x : num)
proc x <- combed{n}{depth}{k} = y <- range{0}{n} ; z <- combs{depth}{k} y ; x <- digest{0} z

decl padded{n}{k} : . |- (x : num)
proc x <- padded{n}{k} = y <- range{0}{n} ; a, b <- y ; c <- pad{k} b ; z <- add a c ; x <- digest{0} z

decl woven{n}{k} : . |- (x : num)
proc x <- woven{n}{k} = y <- range{0}{n} ; a, b <- y ; z <- weave{k}{k} a b ; x <- digest{0} z

decl twice : (y : list) |- (x : list)
proc x <- twice y = a, b <- y ; x <- append a b

decl repeated{n} : . |- (x : num)
proc x <- repeated{n} = y <- range{0}{n} ; z <- twice y ; x <- digest{0} z

decl three{n}{k} : . |- (x : num)
proc x <- three{n}{k} =
  y <- range{0}{n} ; a, b, c <- y ; d <- drop{k} b ; e <- add a d ; z <- append e c ; x <- digest{0} z

% Each reader but the last splits what is left after one more element.
decl tails{width} : (y : list) |- (x : list)
proc x <- tails{width} y =
  if {width = 0} then x <-> y
  else a, b <- y ;
       case b ( cons => {v} <- recv b ; c <- tails{width-1} b ; x <- add a c | nil => wait b ; x <-> a )

decl nested{n}{width} : . |- (x : num)
proc x <- nested{n}{width} = y <- range{0}{n} ; z <- tails{width} y ; x <- digest{0} z

% One short-lived split after the other.
decl brief{n}{h} : . |- (x : num)
proc x <- brief{n}{h} =
  if {n = 0} then send x {h} ; close x
  else y <- range{0}{3} ; z <- twice y ; d <- digest{h} z ; {g} <- recv d ; wait d ; x <- brief{n-1}{g}

% The provider has closed by the time of the split: with messages unread, and with none.
decl closed : . |- (x : list)
proc x <- closed =
  y : ?v. list <- ( send y {1} ; y.cons ; send y {7} ; y.nil ; close y ) ; {v} <- recv y ; x <- twice y
decl spent : . |- (x : 1)
proc x <- spent = y : num <- ( send y {1} ; close y ) ; {v} <- recv y ; a, b <- y ; wait a ; x <-> b

% The provider has yet to read a request when its answer is split.
decl server : . |- (x : !n. list)
proc x <- server = {n} <- recv x ; x <- range{0}{n}
decl asked{n} : . |- (x : num)
proc x <- asked{n} = y <- server ; send y {n} ; a, b <- y ; z <- append a b ; x <- digest{0} z

% The outside world is both readers, and reads the first to its end.
decl both : (y : list) |- (x : list * list)
proc x <- both y = a, b <- y ; send x a ; x <-> b

% One reader is a sink, and the other writes to a channel of its own.
type log = &{ entry : !v. log, end : 1 }
decl write : (y : list) (r : log) |- (x : 1)
proc x <- write y r =
  case y ( cons => {v} <- recv y ; r.entry ; send r {v} ; x <- write y r | nil => wait y ; r.end ; x <-> r )
decl logged{n} : (r : log) |- (x : num)
proc x <- logged{n} r =
  y <- range{0}{n} ; a, b <- y ; w <- write b r ; d <- digest{0} a ; {h} <- recv d ; wait d ;
  send x {h} ; x <-> w

% One reader starts only when the input says so.
type go = +{ go : 1 }
decl gate : (g : go) (y : list) |- (x : num)
proc x <- gate g y = case g ( go => wait g ; x <- digest{0} y )
decl first : (c : num) (d : num) |- (x : ?v. num)
proc x <- first c d = {h} <- recv c ; wait c ; send x {h} ; x <-> d
decl early{n} : (g : go) |- (x : ?v. num)
proc x <- early{n} g = y <- range{0}{n} ; a, b <- y ; c <- digest{0} a ; d <- gate g b ; x <- first c d
decl late{n} : (g : go) |- (x : ?v. num)
proc x <- late{n} g = y <- range{0}{n} ; a, b <- y ; c <- digest{0} a ; d <- gate g b ; x <- first d c

% One reader overflows before it has read anything.
decl square{v} : (y : list) |- (x : num)
proc x <- square{v} y = x <- digest{v*v} y
decl failing{n}{v} : . |- (x : ?v. num)
proc x <- failing{n}{v} = y <- range{0}{n} ; a, b <- y ; c <- digest{0} a ; d <- square{v} b ; x <- first c d

% Something else is busy for ever, so the program never comes to rest.
decl spin : . |- (x : 1)
proc x <- spin = x <- spin
decl busy{n}{k} : . |- (x : ?v. &{ never : 1 })
proc x <- busy{n}{k} =
  s <- spin ; d <- combed{n}{1}{k} ; {h} <- recv d ; wait d ; send x {h} ; case x ( never => x <-> s )

% An endless stream with a number on each tick, and one with events.
type signal = ?v. ()signal
decl ramp{i} : . |- (x : signal)
proc x <- ramp{i} = send x {i} ; x <- ramp{i+1}
decl register : (y : signal) |- (x : ()signal)
proc x <- register y = {v} <- recv y ; delay ; send x {v} ; x <- register y
decl sum : (a : signal) (b : signal) |- (x : signal)
proc x <- sum a b = {u} <- recv a ; {v} <- recv b ; send x {u + v} ; x <- sum a b
decl primed : (y : signal) |- (x : signal)
proc x <- primed y = send x {0} ; x <- register y
decl odd : . |- (x : signal)
proc x <- odd = y <- ramp{0} ; a, b <- y ; c <- primed b ; x <- sum a c

type events = <>+{ hit : ()events }
decl mirrored : (y : events) |- (x : events * events)
proc x <- mirrored y = a, b <- y ; send x a ; x <-> b

% The provider of the stream is slow to receive a channel that was sent before the split.
decl counted{n} : . |- (x : num)
proc x <- counted{n} = y <- range{0}{n} ; x <- digest{0} y
decl borrower : . |- (x : num -o list)
proc x <- borrower =
  w <- counted{40} ; {v} <- recv w ; wait w ;
  c <- recv x ; {n} <- recv c ; wait c ; x <- range{0}{n mod 7}
decl lent : . |- (x : num)
proc x <- lent =
  y <- borrower ; c <- counted{80} ; send y c ; a, b <- y ; z <- add a b ; x <- digest{0} z
