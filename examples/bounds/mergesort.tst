#options --work=send
% Merge sort as a tree of processes. Moving a number takes a tick, and so does comparing two.

% A stack of n numbers, which come when they are asked for.
type stack{n} = []+{ cons : ?{n > 0}. ?v. stack{n-1}, nil : ?{n = 0}. 1 }

decl nothing : . |{?}- (x : stack{0})
proc x <- nothing = x.nil ; close x

decl push{n}{v} : (y : stack{n}) |{?}- (x : stack{n+1})
proc x <- push{n}{v} y = x.cons ; send x {v} ; x <-> y

% Takes `k` numbers from one stack to another.
decl move{k}{n | k <= n}{m} : (a : stack{n}) (b : stack{m})
                           |{?}- (x : ({?}) (stack{n-k} * stack{m+k}))
proc x <- move{k}{n}{m} a b =
  if {k = 0} then send x a ; x <-> b
  else case a ( cons => {v} <- recv a ; tick ; c <- push{m}{v} b ; x <- move{k-1}{n-1}{m+1} a c )

% Holds `u`, which was the top of `a`.
decl merge{n}{m}{u} : (a : stack{n}) (b : stack{m}) |{?}- (x : ({?}) stack{n+m+1})
proc x <- merge{n}{m}{u} a b =
  case b ( cons => {v} <- recv b ; tick ;
                   if {u <= v} then rest <- merge{m-1}{n}{v} b a ; x <- push{n+m}{u} rest
                   else rest <- merge{n}{m-1}{u} a b ; x <- push{n+m}{v} rest
         | nil => wait b ; x <- push{n}{u} a )

decl sort{n} : (a : stack{n}) |{?*n*log(n)+?*n+?}- (x : ({?}) stack{n})
proc x <- sort{n} a =
  if {n <= 1} then x <-> a
  else e <- nothing ; b <- move{n/2}{n}{0} a e ; c <- recv b ;
       l <- sort{n-n/2} c ; r <- sort{n/2} b ;
       case l ( cons => {u} <- recv l ; x <- merge{n-n/2-1}{n/2}{u} l r )
