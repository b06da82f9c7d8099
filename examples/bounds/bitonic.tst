% A bitonic sorter. Its 2^h wires are the leaves of a tree, and a comparison takes a tick.

type wires{h} = +{ one : ?{h = 0}. ?v. 1, two : ?{h > 0}. wires{h-1} * wires{h-1} }

decl join{h} : (a : wires{h}) (b : wires{h}) |- (x : wires{h+1})
proc x <- join{h} a b = x.two ; send x a ; x <-> b

decl wire{v} : . |- (x : wires{0})
proc x <- wire{v} = x.one ; send x {v} ; close x

% Compares each wire of `a` with the same one of `b`. The first tree gets those that go first.
decl compare{h}{up:bool} : (a : wires{h}) (b : wires{h}) |- (x : ({?}) (wires{h} * wires{h}))
proc x <- compare{h}{up} a b =
  case a ( one => case b ( one => {u} <- recv a ; wait a ; {v} <- recv b ; wait b ; tick ;
                                  first <- wire{if up then min(u, v) else max(u, v)} ;
                                  send x first ;
                                  x <- wire{if up then max(u, v) else min(u, v)} )
         | two => case b ( two => c <- recv a ; d <- recv b ;
                                  l <- compare{h-1}{up} c d ; r <- compare{h-1}{up} a b ;
                                  c <- recv l ; d <- recv r ;
                                  first <- join{h-1} c d ; send x first ; x <- join{h-1} l r ) )

% Sorts wires that rise and then fall.
decl merge{h}{up:bool} : (a : wires{h}) |- (x : ({?}) wires{h})
proc x <- merge{h}{up} a =
  if {h = 0} then x <-> a
  else case a ( two => b <- recv a ; d <- compare{h-1}{up} b a ; c <- recv d ;
                       l <- merge{h-1}{up} c ; r <- merge{h-1}{up} d ; x <- join{h-1} l r )

decl sort{h}{up:bool} : (a : wires{h}) |- (x : ({?}) wires{h})
proc x <- sort{h}{up} a =
  if {h = 0} then x <-> a
  else case a ( two => b <- recv a ; l <- sort{h-1}{true} b ; r <- sort{h-1}{false} a ;
                       both <- join{h-1} l r ; x <- merge{h}{up} both )
