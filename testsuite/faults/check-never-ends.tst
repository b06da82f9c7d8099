% Comparing these types takes more effort than the checker allows itself.
#options --syntax=explicit
type t0[A]{n}{m} = !{m*m > 1}. ((t0[A]{(m-1) mod 3}{n*m}) * (t1[t1[A]{m}]{(m-1) mod 3}))
type t1[A]{n} = &{q : t1[&{p : A, r : A}]{n}}
type t2[A]{n}{m} = !{m*m > 1}. ((t2[A]{(m-1) mod 3}{n*m}) * (t3[t3[A]{m}]{(m-1) mod 3}))
type t3[A]{n} = &{q : t3[&{p : A, r : A}]{n}}
decl f[A][B]{n}{m | n*m >= 0} : (y : t2[A]{m+n}{n}) |- (x : t0[A]{m+n}{n})
proc x <- f[A][B]{n}{m} y = x <-> y
