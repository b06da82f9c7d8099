% Counts from i up to n, a tick a round.

decl count{i}{n | i <= n} : . |- (x : ({?}) 1)
proc x <- count{i}{n} = if {i < n} then tick ; x <- count{i+1}{n} else close x
