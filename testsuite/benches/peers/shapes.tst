% Other shapes of parallelism than those of the seven benchmarks.
type num = ?v. 1
type list = +{ cons : ?v. list, nil : 1 }

decl value{v} : . |- (x : num)
proc x <- value{v} = send x {v} ; close x

% k steps of arithmetic, about 1.5 ns each.
decl churn{k}{s} : . |- (x : num)
proc x <- churn{k}{s} =
  if {k = 0} then x <- value{s} else x <- churn{k-1}{(s*1103515245+12345) mod 2147483648}

decl random{n}{s} : . |- (x : list)
proc x <- random{n}{s} =
  if {n = 0} then x.nil ; close x
  else x.cons ; send x {s} ; x <- random{n-1}{(s*1103515245+12345) mod 2147483648}

decl digest{h} : (y : list) |- (x : num)
proc x <- digest{h} y =
  case y ( cons => {v} <- recv y ; x <- digest{(h*31+v) mod 1000000007} y
         | nil => wait y ; x <- value{h} )

% Merge sort of 2^h numbers: a tree of streams.
decl merge : (a : list) (b : list) |- (x : list)
decl merge1{u} : (a : list) (b : list) |- (x : list)
proc x <- merge a b =
  case a ( nil => wait a ; x <-> b
         | cons => {u} <- recv a ; x <- merge1{u} a b )
proc x <- merge1{u} a b =
  case b ( nil => wait b ; x.cons ; send x {u} ; x <-> a
         | cons => {v} <- recv b ;
                   if {v < u} then x.cons ; send x {v} ; x <- merge1{u} a b
                   else x.cons ; send x {u} ; x <- merge1{v} b a )
decl sorted{h}{s} : . |- (x : list)
proc x <- sorted{h}{s} =
  if {h = 0} then x <- random{1}{(s*48271) mod 2147483647}
  else a <- sorted{h-1}{2*s} ; b <- sorted{h-1}{2*s+1} ; x <- merge a b
decl sort{h} : . |- (x : num)
proc x <- sort{h} = y <- sorted{h}{1} ; x <- digest{0} y

% A flat fork: n tasks of k steps.
decl add : (a : num) (b : num) |- (x : num)
proc x <- add a b = {u} <- recv a ; wait a ; {v} <- recv b ; wait b ; x <- value{u+v}
decl fan{n}{k} : . |- (x : num)
proc x <- fan{n}{k} =
  if {n = 0} then x <- value{0} else a <- churn{k}{n} ; b <- fan{n-1}{k} ; x <- add a b

% n numbers through m stages, of k steps a number.
decl stage{k} : (y : list) |- (x : list)
proc x <- stage{k} y =
  case y ( nil => x.nil ; x <-> y
         | cons => {v} <- recv y ; w <- churn{k}{v} ; {u} <- recv w ; wait w ; x.cons ; send x {u} ;
                   x <- stage{k} y )
decl chain{m}{k} : (y : list) |- (x : num)
proc x <- chain{m}{k} y =
  if {m = 0} then x <- digest{0} y else z <- stage{k} y ; x <- chain{m-1}{k} z
decl stages{n}{m}{k} : . |- (x : num)
proc x <- stages{n}{m}{k} = y <- random{n}{1} ; x <- chain{m}{k} y

% n rounds, in each of which four servers do a job of k steps.
type server = &{ job : !v. ?w. server, stop : 1 }
decl serve{k} : . |- (s : server)
proc s <- serve{k} =
  case s ( stop => close s
         | job => {v} <- recv s ; w <- churn{k}{v} ; {u} <- recv w ; wait w ; send s {u} ;
                  s <- serve{k} )
decl master{n}{t} : (a : server) (b : server) (c : server) (d : server) |- (x : num)
proc x <- master{n}{t} a b c d =
  if {n = 0} then a.stop ; b.stop ; c.stop ; d.stop ; wait a ; wait b ; wait c ; wait d ;
                  x <- value{t}
  else a.job ; send a {n} ; b.job ; send b {n+1} ; c.job ; send c {n+2} ; d.job ; send d {n+3} ;
       {p} <- recv a ; {q} <- recv b ; {r} <- recv c ; {s} <- recv d ;
       x <- master{n-1}{(t+p+q+r+s) mod 1000000007} a b c d
decl farm{n}{k} : . |- (x : num)
proc x <- farm{n}{k} =
  a <- serve{k} ; b <- serve{k} ; c <- serve{k} ; d <- serve{k} ; x <- master{n}{0} a b c d

% n insertions into a search tree, with a process for each of its m + 1 keys.
type set = &{ insert : !v. set, size : num }
decl leaf : . |- (s : set)
decl node{k} : (l : set) (r : set) |- (s : set)
proc s <- leaf =
  case s ( insert => {v} <- recv s ; l <- leaf ; r <- leaf ; s <- node{v} l r
         | size => s <- value{0} )
proc s <- node{k} l r =
  case s (
    insert => {v} <- recv s ;
              if {v < k} then l.insert ; send l {v} ; s <- node{k} l r
              else if {v > k} then r.insert ; send r {v} ; s <- node{k} l r else s <- node{k} l r
  | size => l.size ; r.size ; {a} <- recv l ; wait l ; {b} <- recv r ; wait r ; s <- value{a+b+1} )
decl load{m | m > 0} : (y : list) (s : set) |- (x : num)
proc x <- load{m} y s =
  case y ( nil => wait y ; s.size ; x <-> s
         | cons => {v} <- recv y ; s.insert ; send s {(v/128) mod m} ; x <- load{m} y s )
decl search{n}{m} : . |- (x : num)
proc x <- search{n}{m} = y <- random{n}{987654321} ; s <- leaf ; x <- load{m+1} y s

% A stream of n channels, behind each of which is a task of k steps.
type jobs = +{ job : num * jobs, done : 1 }
decl issue{n}{k} : . |- (x : jobs)
proc x <- issue{n}{k} =
  if {n = 0} then x.done ; close x else w <- churn{k}{n} ; x.job ; send x w ; x <- issue{n-1}{k}
decl collect{t} : (y : jobs) |- (x : num)
proc x <- collect{t} y =
  case y ( done => wait y ; x <- value{t}
         | job => w <- recv y ; {v} <- recv w ; wait w ; x <- collect{t+v} y )
decl futures{n}{k} : . |- (x : num)
proc x <- futures{n}{k} = y <- issue{n}{k} ; x <- collect{0} y

% The same stream through m stages, each of which puts a small process before every channel.
decl increment : (y : num) |- (x : num)
proc x <- increment y = {v} <- recv y ; wait y ; x <- value{v+1}
decl pass : (y : jobs) |- (x : jobs)
proc x <- pass y =
  case y ( done => x.done ; x <-> y
         | job => w <- recv y ; u <- increment w ; x.job ; send x u ; x <- pass y )
decl passes{m} : (y : jobs) |- (x : num)
proc x <- passes{m} y = if {m = 0} then x <- collect{0} y else z <- pass y ; x <- passes{m-1} z
decl relay{n}{m} : . |- (x : num)
proc x <- relay{n}{m} = y <- issue{n}{1} ; x <- passes{m} y

% A list of n cells, each of which is spawned before the one in front of it is read.
type cells = +{ cell : num * cells, done : 1 }
decl cell : (w : num) (y : cells) |- (x : cells)
proc x <- cell w y = x.cell ; send x w ; x <-> y
decl cells{n} : . |- (x : cells)
proc x <- cells{n} =
  if {n = 0} then x.done ; close x else y <- cells{n-1} ; w <- value{n} ; x <- cell w y
decl digest_cells{k}{t} : (y : cells) |- (x : num)
proc x <- digest_cells{k}{t} y =
  case y ( done => wait y ; x <- value{t}
         | cell => w <- recv y ; {v} <- recv w ; wait w ; u <- churn{k}{v} ; {s} <- recv u ; wait u ;
                   x <- digest_cells{k}{(t+s) mod 1000000007} y )
decl successors{n}{k} : . |- (x : num)
proc x <- successors{n}{k} = y <- cells{n} ; x <- digest_cells{k}{0} y
