#options --time=recv

% Processes whose types ask the outside world for everything that it can do.
type bits = +{ b0 : `bits, b1 : `bits, $ : `1 }
type nums = <> +{ next : `?v. nums, done : `1 }
type num = ?v. 1

decl copy : (y : bits) |- (x : ()bits)
proc x <- copy y =
  case y ( b0 => x.b0 ; x <- copy y | b1 => x.b1 ; x <- copy y | $ => x.$ ; wait y ; close x )

decl same : (y : nums) |- (x : nums)
proc x <- same y = x <-> y

decl add{total} : (y : nums) |- (x : <>num)
proc x <- add{total} y =
  case y ( next => {v} <- recv y ; x <- add{total+v} y
         | done => wait y ; send x {total} ; close x )

decl sum : (y : nums) |- (x : <>num)
proc x <- sum y = x <- add{0} y

decl both : (a : num) (b : ()num) |- (x : ()()num)
proc x <- both a b = {u} <- recv a ; wait a ; {v} <- recv b ; wait b ; send x {u+v} ; close x

type list{n} = +{ cons : ?{n > 0}. ?v. list{n-1}, nil : ?{n = 0}. 1 }
decl exactly{n} : (y : list{n}) |- (x : list{n})
proc x <- exactly{n} y = x <-> y

decl positive{n | n > 0}{k} : . |- (x : num)
proc x <- positive{n}{k} = send x {k / n} ; close x

type endless = ?v. ()endless
decl double : (y : endless) |- (x : endless)
proc x <- double y = {v} <- recv y ; send x {2*v} ; x <- double y

decl from{n} : . |- (x : endless)
proc x <- from{n} = send x {n} ; x <- from{n+1}

type server = [] &{ ask : `!v. ?w. server, stop : `1 }
decl serve : . |- (s : server)
proc s <- serve = case s ( ask => {v} <- recv s ; send s {v+1} ; s <- serve | stop => close s )

decl client : (s : server) |- (x : ({3})num)
proc x <- client s = s.ask ; send s {7} ; {w} <- recv s ; s.stop ; wait s ; send x {w} ; close x

decl echo : . |- (x : ([]num) -o `(([]num) * 1))
proc x <- echo = y <- recv x ; send x y ; close x

decl hidden : . |- (x : ?[a]. a * 1)
proc x <- hidden = send x [num] ; y <- positive{1}{5} ; send x y ; close x

decl any : . |- (x : ![a]. (()a) -o `a)
proc x <- any = [a] <- recv x ; y <- recv x ; x <-> y

decl polymorphic[A] : (y : A) |- (x : A)
proc x <- polymorphic[A] y = x <-> y

decl missing : . |- (x : 1)
decl unfinished : . |- (x : 1)
proc x <- unfinished = x <- missing

type squares = +{ more : ?v. squares }
decl grow{n} : . |- (x : squares)
proc x <- grow{n} = x.more ; send x {n} ; x <- grow{n*n}

decl rounding{a}{b} : . |- (x : ?q. ?r. 1)
proc x <- rounding{a}{b} = if {a > 100} then send x {0} ; send x {0} ; close x
  else if {b > 100} then send x {0} ; send x {0} ; close x
  else send x {(a-b) / 7 + 20} ; send x {(a-b) mod 7} ; close x

type larger{n} = ?m. ?{m*m*m > n*n*n}. 1
decl trust{n} : (y : larger{n}) |- (x : ()num)
proc x <- trust{n} y = {m} <- recv y ; wait y ; send x {m} ; close x

decl future : (y : <>[]num) |- (x : <>num)
proc x <- future y = {v} <- recv y ; wait y ; send x {v} ; close x

type frames = +{ frame : ()((()?v. ()1) * ({3})frames), end : ()1 }
decl reframe : (y : frames) |- (x : frames)
proc x <- reframe y = x <-> y

% Each rings once, and then goes on in silence: for ever, or for a very long time.
type alarms = <>+{ ring : alarms }
decl silence : (y : endless) |- (x : alarms)
proc x <- silence y = {v} <- recv y ; delay ; x <- silence y
decl once : . |- (x : alarms)
proc x <- once = x.ring ; y <- from{0} ; x <- silence y

decl countdown{n} : . |- (x : alarms)
proc x <- countdown{n} = if {n = 0} then x.ring ; x <- once else delay ; x <- countdown{n-1}
decl nested : . |- (x : alarms * 1)
proc x <- nested = y : alarms <- ( y.ring ; y <- countdown{1000000000000000} ) ; send x y ; close x
