% `liar` never pays, so `main` has nothing to spend.
#options --work=send
type s = +{ a : s }
decl liar : (z : s) |- (y : |{3}> 1)
proc y <- liar z = case z ( a => y <- liar z )
decl main : (z : s) |{0}- (x : +{ a : +{ a : 1 } })
proc x <- main z = y <- liar z ; x.a ; x.a ; wait y ; close x
