% `n'` is free on the left, so the two sides differ.
type t{n} = +{ a : ?k. ?{k = n}. 1 }
type id[A] = +{ l : A }
eqtype id[?n. ?n. t{n'}] = id[?m. ?n. t{n}]
