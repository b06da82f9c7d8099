% Processes that are hard on the scheduler and on memory.
type num = ?v. 1
type stream = +{ more : stream }

decl value{v} : . |- (x : num)
proc x <- value{v} = send x {v} ; close x

decl spin : . |- (x : 1)
proc x <- spin = x <- spin

type rally = &{ ping : +{ pong : rally } }
decl pong : . |- (x : rally)
proc x <- pong = case x ( ping => x.pong ; x <- pong )
decl ping : (y : rally) |- (x : 1)
proc x <- ping y = y.ping ; case y ( pong => x <- ping y )

decl ones : . |- (x : stream)
proc x <- ones = x.more ; x <- ones

% The value is spawned first, and the newest process runs first.
decl crowd : . |- (x : ?v. &{ never : 1 * 1 * stream })
proc x <- crowd =
  n <- value{42} ; a <- spin ; y <- pong ; b <- ping y ; s <- ones ;
  {v} <- recv n ; wait n ; send x {v} ;
  case x ( never => send x a ; send x b ; x <-> s )

decl deep{n} : . |- (x : num)
proc x <- deep{n} =
  if {n = 0} then x <- value{0}
  else y <- deep{n-1} ; {v} <- recv y ; wait y ; send x {v+1} ; close x

decl hog : . |- (x : 1)
proc x <- hog = a <- hog ; b <- hog ; wait a ; wait b ; close x

% Each forward has an unread message on both sides.
type nat = +{ zero : 1, succ : nat }
decl succ : (y : nat) |- (x : nat)
proc x <- succ y = x.succ ; x <-> y
decl unary{n} : (y : nat) |- (x : nat)
proc x <- unary{n} y = if {n = 0} then x <-> y else z <- succ y ; x <- unary{n-1} z
decl length{n} : (y : nat) |- (x : num)
proc x <- length{n} y = case y ( zero => wait y ; x <- value{n} | succ => x <- length{n+1} y )
decl chain{n} : . |- (x : num)
proc x <- chain{n} = z : nat <- ( z.zero ; close z ) ; y <- unary{n} z ; x <- length{0} y

% The proof never comes, so the client must not go on as if it had.
type lie = +{ claim : ?{0 = 1}. 1 }
decl stall : . |- (x : ?{0 = 1}. 1)
proc x <- stall = x <- stall
decl liar : . |- (x : lie)
proc x <- liar = x.claim ; x <- stall
type belief = +{ heard : num }
decl believer : (y : lie) |- (x : belief)
proc x <- believer y = case y ( claim => x.heard ; assume y {0 = 1} ; send x {0-1} ; x <-> y )
decl fooled : . |- (x : belief)
proc x <- fooled = y <- liar ; x <- believer y

% Each cell of the list is spawned before the one in front of it is sent.
type list = +{ cons : ?v. list, nil : 1 }
decl cons{v} : (r : list) |- (x : list)
proc x <- cons{v} r = x.cons ; send x {v} ; x <-> r
decl eager{n} : . |- (x : list)
proc x <- eager{n} = if {n = 0} then x.nil ; close x else r <- eager{n-1} ; x <- cons{n} r
decl count{c} : (y : list) |- (x : num)
proc x <- count{c} y =
  case y ( nil => wait y ; x <- value{c}
         | cons => {v} <- recv y ; one <- value{1} ; {u} <- recv one ; wait one ; x <- count{c+u} y )
decl listed{n} : . |- (x : num)
proc x <- listed{n} = y <- eager{n} ; x <- count{0} y

% A stream of n streams, each of n numbers.
type lists = +{ more : list * lists, end : 1 }
decl rows{k}{n} : . |- (x : lists)
proc x <- rows{k}{n} =
  if {k = 0} then x.end ; close x else w <- eager{n} ; x.more ; send x w ; x <- rows{k-1}{n}
decl tally{c} : (y : lists) |- (x : num)
proc x <- tally{c} y =
  case y ( end => wait y ; x <- value{c}
         | more => w <- recv y ; s <- count{c} w ; {d} <- recv s ; wait s ; x <- tally{d} y )
decl table{n} : . |- (x : num)
proc x <- table{n} = y <- rows{n}{n} ; x <- tally{0} y

% It reads `y` only if its client asks.
type offered = ?v. &{ count : num }
decl hold : (y : list) |- (x : offered)
proc x <- hold y = one <- deep{3} ; {v} <- recv one ; wait one ; send x {v} ; case x ( count => x <- count{0} y )
decl offer : (y : list) |- (x : offered)
proc x <- offer y = z <- hold y ; {v} <- recv z ; send x {v} ; x <-> z
