#options --time=recvsend --work=send
% The parity of the leaves of a tree of height h, from the paper. A request pays for its answer.

type bool = +{ b0 : `1, b1 : `1 }
type tree{h} = &{ parity : `<{?}| ({?}) bool }

decl xor : (a : bool) (b : ({?}) bool) |{?}- (c : ({?}) bool)
proc c <- xor a b =
  case a ( b0 => wait a ;
                 case b ( b0 => wait b ; c.b0 ; close c
                        | b1 => wait b ; c.b1 ; close c )
         | b1 => wait a ;
                 case b ( b0 => wait b ; c.b1 ; close c
                        | b1 => wait b ; c.b0 ; close c ) )

decl leaf{h}{i} : . |- (t : tree{h})
proc t <- leaf{h}{i} =
  case t ( parity => if {i mod 3 = 0} then t.b1 ; close t else t.b0 ; close t )

decl node{h} : (l : ({?}) tree{h}) (r : ({?}) tree{h}) |- (t : tree{h+1})
proc t <- node{h} l r = case t ( parity => l.parity ; r.parity ; t <- xor l r )

% The tree is ready after d ticks.
decl build{h}{i}{d} : . |- (t : ({d}) tree{h})
proc t <- build{h}{i}{d} =
  if {h = 0} then t <- leaf{h}{i}
  else l <- build{h-1}{2*i}{d+1} ; r <- build{h-1}{2*i+1}{d+3} ; t <- node{h-1} l r

decl main{h} : . |{?}- (x : ({?}) bool)
proc x <- main{h} = t <- build{h}{0}{0} ; t.parity ; x <-> t
