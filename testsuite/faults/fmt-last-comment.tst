% The comment is the last thing in its braces.
type t = +{ a : t,
            e : 1
            % c : t
          }
