% `!o.` lacks a `()`, whatever the hole stands for.
#options --time=recv
type scan = ({?}) +{ total : ()[]&{ offset : !o. 1 } }
decl leaf : . |- (t : scan)
proc t <- leaf = t.total ; case t ( offset => {o} <- recv t ; close t )
