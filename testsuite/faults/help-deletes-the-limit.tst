% The input may come faster than the rate that the output promises.
type packets = <>+{ pkt : ()packets }
type limited{r} = <>+{ pkt : ({r}) limited{r} }
decl limit{r} : (i : packets) |- (o : limited{r})
proc o <- limit{r} i = case i ( pkt => o.pkt ; o <- limit{r} i )
