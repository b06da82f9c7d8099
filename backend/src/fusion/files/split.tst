% A chain of constant length is written out, and both readers of the split come into its loop.
type s = +{ next : ?v:float. s, end : 1 }
decl lag{held:float} : (y : s) |- (x : s)
proc x <- lag{held} y =
  case y ( next => {v} <- recv y ; x.next ; send x {held} ; x <- lag{v} y | end => x.end ; x <-> y )
decl lags{k} : (y : s) |- (x : s)
proc x <- lags{k} y = if {k = 0} then x <-> y else z <- lag{0} y ; x <- lags{k-1} z
decl minus : (a : s) (b : s) |- (x : s)
proc x <- minus a b =
  case a ( end => wait a ; x <-> b
         | next => {u} <- recv a ;
                   case b ( end => wait b ; x <-> a
                          | next => {v} <- recv b ; x.next ; send x {u-v} ; x <- minus a b ) )
decl comb : (y : s) |- (x : s)
proc x <- comb y = a, b <- y ; late <- lags{2} b ; x <- minus a late
