#options --time=recv --work=send
% The binary counter of the paper. An increment may carry through every bit, but each 1 holds what its
% carry will cost.

type bits = +{ b0 : `bits, b1 : `bits, $ : `1 }
type ctr = []&{ inc : <{?}| `ctr, val : `bits }

decl bit0 : (d : ()ctr) |{?}- (c : ctr)
decl bit1 : (d : ctr) |{?}- (c : ctr)
decl empty : . |{?}- (c : ctr)

proc c <- bit0 d =
  case c ( inc => c <- bit1 d
         | val => c.b0 ; d.val ; c <-> d )
proc c <- bit1 d =
  case c ( inc => d.inc ; c <- bit0 d
         | val => c.b1 ; d.val ; c <-> d )
proc c <- empty =
  case c ( inc => e <- empty ; c <- bit1 e
         | val => c.$ ; close c )
