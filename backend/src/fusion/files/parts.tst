% The length of the chain is not known, so the processes before it and after it are two machines.
type s = +{ low : s, high : s }
decl flip : (y : s) |- (x : s)
proc x <- flip y = case y ( low => x.high ; x <- flip y | high => x.low ; x <- flip y )
decl flips{k} : (y : s) |- (x : s)
proc x <- flips{k} y = if {k = 0} then x <-> y else z <- flip y ; x <- flips{k-1} z
decl lows : . |- (x : s)
proc x <- lows = x.low ; x <- lows
decl main{k} : . |- (x : s)
proc x <- main{k} = a <- lows ; b <- flip a ; c <- flips{k} b ; d <- flip c ; x <- flip d
