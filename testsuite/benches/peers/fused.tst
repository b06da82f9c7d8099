% Five small programs, in each of which no channel needs to exist at run time.
type num = ?v. 1
type list = +{ cons : ?v. list, nil : 1 }

% A chain of five different stages, between a source and a sum.
decl count{i}{n} : . |- (x : list)
proc x <- count{i}{n} = if {i >= n} then x.nil ; close x else x.cons ; send x {i} ; x <- count{i+1}{n}
decl scale : (y : list) |- (x : list)
proc x <- scale y =
  case y ( nil => x.nil ; x <-> y | cons => {v} <- recv y ; x.cons ; send x {3*v+1} ; x <- scale y )
decl sift : (y : list) |- (x : list)
proc x <- sift y =
  case y ( nil => x.nil ; x <-> y
         | cons => {v} <- recv y ; if {v mod 5 = 0} then x <- sift y else x.cons ; send x {v} ; x <- sift y )
decl pair{last} : (y : list) |- (x : list)
proc x <- pair{last} y =
  case y ( nil => x.nil ; x <-> y | cons => {v} <- recv y ; x.cons ; send x {v+last} ; x <- pair{v} y )
decl wrap : (y : list) |- (x : list)
proc x <- wrap y =
  case y ( nil => x.nil ; x <-> y | cons => {v} <- recv y ; x.cons ; send x {v mod 1009} ; x <- wrap y )
decl clip : (y : list) |- (x : list)
proc x <- clip y =
  case y ( nil => x.nil ; x <-> y | cons => {v} <- recv y ; x.cons ; send x {min(v, 900)} ; x <- clip y )
decl total{t} : (y : list) |- (x : num)
proc x <- total{t} y =
  case y ( nil => wait y ; send x {t} ; close x | cons => {v} <- recv y ; x <- total{t+v} y )
decl chain{n} : . |- (x : num)
proc x <- chain{n} =
  a <- count{0}{n} ; b <- scale a ; c <- sift b ; d <- pair{0} c ; e <- wrap d ; f <- clip e ; x <- total{0} f

% A client that pulls numbers from a server, through two adapters.
type supply = &{ next : ?v. supply, stop : 1 }
decl naturals{i} : . |- (s : supply)
proc s <- naturals{i} = case s ( next => send s {i} ; s <- naturals{i+1} | stop => close s )
decl squares : (t : supply) |- (s : supply)
proc s <- squares t =
  case s ( next => t.next ; {v} <- recv t ; send s {(v*v) mod 1000003} ; s <- squares t
         | stop => t.stop ; s <-> t )
decl odd_ones : (t : supply) |- (s : supply)
proc s <- odd_ones t = case s ( next => s <- next_odd t | stop => t.stop ; s <-> t )
decl next_odd : (t : supply) |- (s : ?v. supply)
proc s <- next_odd t =
  t.next ; {v} <- recv t ; if {v mod 2 = 0} then s <- next_odd t else send s {v} ; s <- odd_ones t
decl client{n}{t} : (s : supply) |- (x : num)
proc x <- client{n}{t} s =
  if {n = 0} then s.stop ; wait s ; send x {t} ; close x
  else s.next ; {v} <- recv s ; x <- client{n-1}{t+v} s
decl pull{n} : . |- (x : num)
proc x <- pull{n} = a <- naturals{0} ; b <- squares a ; c <- odd_ones b ; x <- client{n}{0} c

% A fork/join that splits four ways, with 4^h leaves.
decl quarters{h}{i} : . |- (x : num)
proc x <- quarters{h}{i} =
  if {h = 0} then send x {(i*i) mod 1009} ; close x
  else a <- quarters{h-1}{4*i} ; b <- quarters{h-1}{4*i+1} ;
       c <- quarters{h-1}{4*i+2} ; d <- quarters{h-1}{4*i+3} ;
       {p} <- recv a ; wait a ; {q} <- recv b ; wait b ; {r} <- recv c ; wait c ; {s} <- recv d ; wait d ;
       send x {p+q+r+s} ; close x

decl ackermann{m}{n} : . |- (x : num)
proc x <- ackermann{m}{n} =
  if {m = 0} then send x {n+1} ; close x
  else if {n = 0} then x <- ackermann{m-1}{1}
  else y <- ackermann{m}{n-1} ; {v} <- recv y ; wait y ; x <- ackermann{m-1}{v}

% On real input: the samples that are higher than both neighbours, each whenever it comes.
type samples = +{ sample : ?x:float. ()samples, end : 1 }
type events = <>+{ peak : ?x:float. ()events, end : 1 }
decl watch{last:float}{rose:bool} : (input : samples) |- (output : events)
proc output <- watch{last}{rose} input =
  case input ( sample => {x} <- recv input ;
                         if {rose /\ last > x} then output.peak ; send output {last} ; output <- watch{x}{false} input
                         else output <- watch{x}{x > last} input
             | end => wait input ; output.end ; close output )
decl peaks : (input : samples) |- (output : events)
proc output <- peaks input = output <- watch{0}{false} input
