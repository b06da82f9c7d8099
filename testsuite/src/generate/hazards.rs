//! What makes a run hard: loops that never end, full queues beside input that does not come, potential
//! that is never paid, readers that fall behind, deep recursion, and overflow.
//!
//! Most are fixed processes, in the notation of `templates`. The root process starts one of them before
//! all else, or ends by calling it.

use std::ops::Range;
use std::rc::Rc;

use tstc_frontend::syntax::{Role, Sort};

use super::Generator;
use super::calls::{Callee, Recursion};
use super::draft::Draft;
use super::endings::Block;
use super::formulas::Kind;
use super::guards::{LOOKUP_COUNT, TICKS_PER_LOOKUP, WORK_COUNT};
use super::templates::WAVE;
use super::types::{Node, Ty, next};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hazard {
    /// Any process may be an endless loop.
    Loops,
    /// Any index argument, sent number or condition may overflow.
    Overflows,
    /// The root uses a channel whose provider may stay silent.
    Silence,
    /// The root starts by sending a result of every operation.
    EachOperation,

    // The root ends in one of these.
    Spin,
    GuardedSpin,
    WideSpin,
    WideParent,
    WideRelay,
    OnlyProofs,
    OnlyNows,
    MuteClient,
    HiddenBeats,
    HiddenSpin,
    HiddenValues,
    EndlessSplit,

    // The root starts one of these.
    Crowd,
    FloodDown,
    LongFloodDown,
    FloodUp,
    EndlessFlood,
    Debtor,
    Liar,
    Employer,
    Lavish,
    ArgumentOverflows,
    NumberOverflows,
    ConditionOverflows,
    LetOverflows,
    DeepRecursion,
    Laggard,
    ReadersInTurn,
    /// It has no cost models, since both readers take the whole stream in one tick.
    Sequel,
    GuardedLookups,
}

use Hazard::*;

impl Hazard {
    /// Those that are not fixed processes vary most, and so come up more often.
    pub const ALL: [Hazard; 39] = [
        Loops,
        Spin,
        FloodDown,
        Debtor,
        GuardedSpin,
        ArgumentOverflows,
        WideSpin,
        Loops,
        FloodUp,
        WideParent,
        Liar,
        OnlyProofs,
        Overflows,
        WideRelay,
        Loops,
        EndlessFlood,
        OnlyNows,
        Employer,
        NumberOverflows,
        MuteClient,
        Crowd,
        Loops,
        HiddenBeats,
        LongFloodDown,
        Lavish,
        HiddenSpin,
        ConditionOverflows,
        Silence,
        EachOperation,
        Laggard,
        HiddenValues,
        LetOverflows,
        ReadersInTurn,
        EndlessSplit,
        DeepRecursion,
        Sequel,
        GuardedLookups,
        GuardedLookups,
        GuardedLookups,
    ];

    pub fn is_finale(self) -> bool {
        matches!(self, Spin | GuardedSpin | WideSpin | WideParent | WideRelay)
            || matches!(self, OnlyProofs | OnlyNows | MuteClient | HiddenBeats | HiddenSpin)
            || matches!(self, HiddenValues | EndlessSplit)
    }

    /// Whether it has fixed processes.
    pub fn is_fixed(self) -> bool {
        !matches!(self, Loops | Overflows | Silence | EachOperation)
    }

    /// The values for `--until`, if it needs one.
    pub fn until(self) -> Option<Range<usize>> {
        match self {
            Loops | Crowd | Silence => Some(5..100),
            EndlessFlood => Some(1100..2500),
            _ => self.is_finale().then_some(100..300),
        }
    }

    /// The types of the channels that it takes from the outside world, for a burst of `size` rounds.
    fn inputs(self, size: i64) -> Vec<String> {
        let late = format!("({{{}}}) !k. ()() 1", 2 * size + 2);
        let types: &[&str] = match self {
            FloodDown | LongFloodDown | Debtor | Laggard => &["?k. 1"],
            FloodUp => &["?k. 1", &late],
            EndlessFlood => &["beats"],
            Liar => &["chatter"],
            Employer => &["?k. ()() 1", "!k. 1"],
            Lavish => &["wealth"],
            _ => &[],
        };
        types.iter().map(|ty| (*ty).to_owned()).collect()
    }
}

/// More variables than a word has bits.
const WIDTH: usize = 66;
/// Its square is beyond 64 bits.
const HUGE: i64 = 4_000_000_000;

const SPIN: &str = "\
decl spin{v} : . |- (x : <> ?k. 1)
proc x <- spin{v} = tick ; x <- spin{(v+1) mod 7}";

const GUARDED_SPIN: &str = "\
decl guarded_spin{v} : . |- (x : <> ?k. 1)
proc x <- guarded_spin{v} = if {v >= 0} then tick ; x <- guarded_spin{v} else impossible";

const BEATS: &str = "\
type beats = ?k. () beats
decl beat{v} : . |- (x : beats)
proc x <- beat{v} = send x {v} ; tick ; x <- beat{(3*v+1) mod 1000}";

// `ALL` stands for the parameters, `TURNED` for the same in another order, and `SUM` for their sum.

const WIDE_SPIN: &str = "\
decl wide_spinALL : . |{UNIT}- (x : <> ?k. 1)
proc x <- wide_spinALL =
  if {a0 > 1000} then now x ; send x {SUM} ; close x else tick ; x <- wide_spinTURNED";

const WIDE_PARENT: &str = "\
decl wide_parentALL : . |- (x : <> ?k. 1)
proc x <- wide_parentALL = y <- spin{a0} ; when y ; {k} <- recv y ; now x ; send x {k + SUM} ; x <-> y";

const WIDE_RELAY: &str = "\
decl wide_relayALL : (y : beats) |- (x : beats)
proc x <- wide_relayALL y = {k} <- recv y ; send x {k + a0} ; tick ; x <- wide_relayTURNED y
decl wide_streamALL : . |- (x : beats)
proc x <- wide_streamALL = y <- beat{a0} ; x <- wide_relayALL y";

/// A step of a type that shows nothing, with what its provider and its client do. Two are for proofs.
const MUTE_STEPS: [[&str; 3]; 5] = [
    ["?{1 > 0}.", "assert x {1 > 0}", "assume y {1 > 0}"],
    ["!{2 > 1}.", "assume x {2 > 1}", "assert y {2 > 1}"],
    ["<{1}| |{1}>", "get x {1} ; pay x {1}", "pay y {1} ; get y {1}"],
    ["<>", "now x", "when y"],
    ["[]", "when x", "now y"],
];

const MUTE: &str = "\
type mute = STEPS () mute
decl NAME : . |- (x : mute)
proc x <- NAME = PROVIDER ; tick ; x <- NAME
decl mute_client : (y : mute) |{1}- (x : <>1)
proc x <- mute_client y = CLIENT ; tick ; x <- mute_client y
decl mute_pair : . |{1}- (x : <>1)
proc x <- mute_pair = y <- NAME ; x <- mute_client y";

const HIDE: &str = "\
decl hide{v} : . |- (x : ?[a]. a)
proc x <- hide{v} = send x [TYPE] ; x <- NAME{v}";

/// Leaves many processes far beyond `--until`, before it sends what is due at once.
const CROWD: &str = "\
decl guest{v} : . |{UNIT}- (x : ?k. ({1000}) !k. 1)
proc x <- guest{v} = send x {v} ; delay {1000} ; x <- leave
decl leave : . |{UNIT}- (x : !k. 1)
proc x <- leave = {k} <- recv x ; close x
decl usher : (y : ({1000}) !k. 1) (r : ({1002}) 1) |{UNIT}- (x : ({1002}) 1)
proc x <- usher y r = delay {1000} ; send y {0} ; wait y ; RECEIVED ; x <-> r
decl admit{n}{s} : (r : ({1002}) 1) |{UNIT*2*n}- (x : ?k. ({1002}) 1)
proc x <- admit{n}{s} r =
  if {n = 0} then send x {s} ; x <-> r
  else y <- guest{n} ; {k} <- recv y ; r <- usher y r ; x <- admit{n-1}{(3*s + k) mod 1000} r
decl host : . |{UNIT}- (x : ({1002}) 1)
proc x <- host = delay {1002} ; close x
decl crowd{n}{v} : . |{UNIT*(2*n+1)}- (x : ?k. ({1002}) 1)
proc x <- crowd{n}{v} = r <- host ; x <- admit{n}{v} r";

/// A client sends a burst to a provider that waits for input, and then has something to say.
const FLOOD_DOWN: &str = "\
type log = &{ entry : ()() ⟨<{1}| ⟩!k. log, end : ()() ?k. 1 }
decl drain{s} : . |{2*UNIT}- (z : log)
proc z <- drain{s} =
  case z ( entry => RECEIVED ; ⟨get z {1} ; ⟩{k} <- recv z ; z <- drain{(3*s + k) mod 1000}
         | end => RECEIVED ; send z {s} ; close z )
decl logger : (g : ?k. 1) |{3*UNIT}- (z : ()() log)
proc z <- logger g = {k} <- recv g ; wait g ; RECEIVED ; z <- drain{k}
decl fill{n}{v} : (z : log) |{UNIT*(2*n+1)}- (x : ({2*n}) ?k. ()() ?k. 1)
proc x <- fill{n}{v} z =
  if {n > 0} then z.entry ; SENT ; ⟨pay z {1} ; ⟩send z {n} ; x <- fill{n-1}{v} z
  else send x {v} ; z.end ; SENT ; x <-> z
decl flood_down{n}{v} : (g : ?k. 1) |{UNIT*(2*n+4)}- (x : ({2*n+2}) ?k. ()() ?k. 1)
proc x <- flood_down{n}{v} g = z <- logger g ; delay {2} ; x <- fill{n}{v} z";

/// The same from a provider to its client.
const FLOOD_UP: &str = "\
type items = +{ item : ()() ⟨|{1}> ⟩?k. items, last : ()() 1 }
decl spout{n} : (o : ({2*n}) !k. ()() 1) |{UNIT*(2*n+1)}- (z : items)
proc z <- spout{n} o =
  if {n > 0} then z.item ; SENT ; ⟨pay z {1} ; ⟩send z {n} ; z <- spout{n-1} o
  else send o {7} ; z.last ; SENT ; z <-> o
decl well{n} : (o : ({2*n+2}) !k. ()() 1) |{UNIT*(2*n+1)}- (z : ()() items)
proc z <- well{n} o = delay {2} ; z <- spout{n} o
decl gather{s} : (z : items) |{3*UNIT}- (x : <> ?k. 1)
proc x <- gather{s} z =
  case z ( item => RECEIVED ; ⟨get z {1} ; ⟩{k} <- recv z ; x <- gather{(3*s + k) mod 1000} z
         | last => RECEIVED ; wait z ; RECEIVED ; now x ; send x {s} ; close x )
decl flood_up{n}{v} : (g : ?k. 1) (o : ({2*n+2}) !k. ()() 1) |{UNIT*(2*n+5)}- (x : <> ?k. 1)
proc x <- flood_up{n}{v} g o =
  z <- well{n} o ; {k} <- recv g ; wait g ; RECEIVED ; x <- gather{k + v} z";

const ENDLESS_FLOOD: &str = "\
type taps = !k. () taps
decl tap : (g : beats) |- (z : taps)
proc z <- tap g = {a} <- recv g ; {b} <- recv z ; tick ; z <- tap g
decl drum{v} : (z : taps) |- (x : beats)
proc x <- drum{v} z = send z {v} ; send x {v} ; tick ; x <- drum{(v+1) mod 1000} z
decl endless_flood{v} : (g : beats) |- (x : beats)
proc x <- endless_flood{v} g = z <- tap g ; x <- drum{v} z";

const DEBTOR: &str = "\
decl debtor{v} : (g : ?k. 1) |{3}- (x : ?k. 1)
proc x <- debtor{v} g = y <- owe g ; get y {3} ; work {3} ; send x {v} ; x <-> y
decl owe : (g : ?k. 1) |{3}- (y : |{3}> 1)
proc y <- owe g = {k} <- recv g ; pay y {3} ; y <-> g";

const LIAR: &str = "\
type chatter = ?k. chatter
decl liar{v} : (g : chatter) |- (x : ?k. 1)
proc x <- liar{v} g = y <- promise g ; get y {3} ; work {3} ; send x {v} ; x <-> y
decl promise : (g : chatter) |- (y : |{3}> 1)
proc y <- promise g = {k} <- recv g ; y <- promise g";

const EMPLOYER: &str = "\
decl earner{v} : (o : !k. 1) |- (y : <{3}| 1)
proc y <- earner{v} o = get y {3} ; work {3} ; send o {v} ; y <-> o
decl employer{v} : (g : ?k. ()() 1) (o : !k. 1) |{3+UNIT}- (x : ()() 1)
proc x <- employer{v} g o = y <- earner{v} o ; {k} <- recv g ; pay y {3} ; wait y ; RECEIVED ; x <-> g";

/// Potential, work and a proof beyond 64 bits, none of which is an overflow.
const LAVISH: &str = "\
type wealth = !h. |{2*h*h}> 1
decl heir{h} : (g : wealth) |- (y : ?{h*h >= 0}. |{h*h}> 1)
proc y <- heir{h} g =
  send g {h} ; get g {2*h*h} ; work {h*h} ; assert y {h*h >= 0} ; pay y {h*h} ; y <-> g
decl lavish{h} : (g : wealth) |- (x : ?k. 1)
proc x <- lavish{h} g =
  y <- heir{h} g ; assume y {h*h >= 0} ; get y {h*h} ; work {h*h} ; send x {h} ; x <-> y";

/// `BODY` overflows between two messages.
const SQUARE: &str = "\
decl ignore{n} : . |{UNIT}- (x : 1)
proc x <- ignore{n} = close x
decl pass{n} : (y : 1) |- (x : 1)
proc x <- pass{n} y = x <-> y
decl square{n} : . |{UNIT}- (x : ?k. ?k. 1)
proc x <- square{n} = send x {1} ; BODY";

/// No value is needed here, so each tempts a pass to move or to drop its overflow.
const UNUSED_SQUARES: [&str; 3] = [
    "r <- ignore{n*n} ; send x {2} ; x <-> r",
    "r <- ignore{n} ; s <- pass{n*n} r ; send x {2} ; x <-> s",
    "send x {2} ; x <- ignore{n*n}",
];

/// The same for a `let`. Each `VALUE` is one of [`TOO_LARGE`].
const UNUSED_LETS: [&str; 2] = [
    "let unused = VALUE ; send x {2} ; close x",
    "let two = (let unused = VALUE in 2) ; send x {two} ; close x",
];

const TOO_LARGE: [&str; 7] = [
    "n*n",
    "n ^ 2",
    "n << 32",
    "abs((n - n - 1) << 63)",
    "floor(float(n) * 1e10)",
    "round(sqrt(-float(n)))",
    "0 * (n*n)",
];

/// Neither call is the last thing that its function does.
const DEEP_RECURSION: &str = "\
fun descend(n, x:float) : float = if n = 0 then x else 1 + 0.5 * rebound(n-1, x + 1)
fun rebound(n, x:float) : float = if n > 0 /\\ x > 0 then descend(n-1, x) + x else x
decl abyss{n}{v} : . |{UNIT}- (x : ?k:float. ?k. 1)
proc x <- abyss{n}{v} = send x {descend(n, float(v))} ; send x {v} ; close x";

/// Words that would pass for a label, a channel or a `close` if their sorts were not known.
const MIXTURE: &str = "\
type mixture = ?i:int. ?f:float. ?b:bool. ?k. () mixture
decl mix{v} : . |- (x : mixture)
proc x <- mix{v} =
  send x {if v < 32 then -v else v - 32 + (-1 << 63)} ; send x {if v & 3 = 1 then -0.0 else -1 / float(v)} ;
  send x {v & 1 = 1} ; send x {0x7FFF_FFFF_FFFF_FFFF >> v} ; tick ; x <- mix{(v+1) mod 64}";

const ENDLESS_SPLIT: &str = "\
decl blend{s} : (a : beats) (b : beats) (c : ()beats) |- (x : ()beats)
proc x <- blend{s} a b c =
  {i} <- recv a ; {j} <- recv b ; tick ; {k} <- recv c ; send x {s + i + (j xor k)} ; x <- blend{k} a b c
decl behind : (y : beats) |- (x : ()beats)
proc x <- behind y = {k} <- recv y ; tick ; send x {k} ; x <- behind y
decl endless_split{v} : . |- (x : ()beats)
proc x <- endless_split{v} = y <- beat{v} ; a, y <- y ; b, c <- y ; d <- behind c ; x <- blend{v} a b d";

const LATE_WAVE: &str = "\
decl late_wave{n}{v} : . |{UNIT*(n+2)}- (x : ()() wave{n})
proc x <- late_wave{n}{v} = delay {2} ; x <- swell{n}{v}";

/// One reader goes to the client, while the other waits for input.
const LAGGARD: &str = "\
decl total{n}{s:int} : (y : wave{n}) |{UNIT*(n+3)}- (x : ({6*n+6}) ?k:int. 1)
proc x <- total{n}{s} y =
  case y ( crest => RECEIVED ; assume y {n > 0} ; {k} <- recv y ; {f} <- recv y ; delay {4} ;
                    x <- total{n-1}{(s >> 1) xor k} y
         | calm => RECEIVED ; assume y {n = 0} ; delay {2} ; wait y ; RECEIVED ; send x {s} ; close x )
decl gated{n} : (g : ?k. 1) (y : ()() wave{n}) |{UNIT*(n+4)}- (x : ({6*n+8}) ?k:int. 1)
proc x <- gated{n} g y = {k} <- recv g ; wait g ; RECEIVED ; x <- total{n}{k} y
decl laggard{n}{v} : (g : ?k. 1) |{UNIT*(2*n+7)}- (x : (()() wave{n}) * ({6*n+8}) ?k:int. 1)
proc x <- laggard{n}{v} g =
  y <- late_wave{n}{v} ; a, b <- y ; r <- gated{n} g b ; send x a ; SENT ; x <-> r";

/// The outside world follows the first reader to its end before it looks at the second.
const READERS_IN_TURN: &str = "\
decl in_turn{n}{v} : . |{UNIT*(n+3)}- (x : (()() wave{n}) * ()() wave{n})
proc x <- in_turn{n}{v} = y <- late_wave{n}{v} ; a, b <- y ; send x b ; SENT ; x <-> a";

/// The second reader starts from the result of the first.
const SEQUEL: &str = "\
type heap = +{ item : ?f:float. heap, last : 1 }
decl pile{n} : . |- (x : heap)
proc x <- pile{n} = if {n > 0} then x.item ; send x {-1 / float(n)} ; x <- pile{n-1} else x.last ; close x
decl weigh{s:float} : (y : heap) |- (x : ?f:float. 1)
proc x <- weigh{s} y =
  case y ( item => {f} <- recv y ; x <- weigh{s + f} y | last => send x {s} ; x <-> y )
decl sequel{n}{v} : . |- (x : ?f:float. 1)
proc x <- sequel{n}{v} =
  y <- pile{n} ; a, b <- y ; r <- weigh{float(v)} a ; {s} <- recv r ; wait r ; x <- weigh{s} b";

impl Generator {
    /// Writes the process to run, which uses channels of these types and those that its hazard takes.
    pub(super) fn define_root(&mut self, mut uses: Vec<Ty>, fuel: i32) -> Option<Callee> {
        let hazard = self.hazards.first().copied();
        if hazard == Some(Silence) {
            uses.push(Rc::new(Node::Now(Role::Provider, number(Node::One.into()))));
        }
        let opening = hazard.filter(|it| !it.is_finale() && it.is_fixed());
        let size = match opening {
            Some(LongFloodDown) => self.random.i64(5500..6500),
            Some(Crowd) => self.random.i64(2000..4000),
            Some(DeepRecursion) => self.random.i64(10_000..30_000),
            Some(_) => self.random.i64(600..1200),
            None => 0,
        };
        let own = uses.len();
        let inputs = opening.map_or(Vec::new(), |it| it.inputs(size));
        uses.extend(inputs.into_iter().map(|ty| Rc::new(Node::Verbatim(ty))));
        self.define_with(uses, Recursion::None, 12, fuel, |generator, draft| {
            draft.is_root = true;
            if hazard == Some(EachOperation) {
                return generator.send_each_operation(draft);
            }
            let Some(hazard) = opening else { return Some(()) };
            let mut call = generator.call_hazard(draft, hazard, size)?;
            draft.used.drain(own..).for_each(|held| call.code.extend([" ", &held.name]));
            generator.bind(draft, call);
            // In the client's hands it is sure to be seen, whatever else the root waits for.
            if generator.chance(60) || matches!(hazard, Laggard | ReadersInTurn) {
                generator.send_away(draft, own)?;
            }
            Some(())
        })
    }

    /// The hazard that `draft` has to end in.
    pub(super) fn finale(&self, draft: &Draft) -> Option<Hazard> {
        self.hazards.first().copied().filter(|hazard| draft.is_root && hazard.is_finale())
    }

    /// Declares the processes of `hazard`, and returns the call of the first, less its channels.
    pub(super) fn call_hazard(
        &mut self,
        draft: &mut Draft,
        hazard: Hazard,
        size: i64,
    ) -> Option<Block> {
        let (v, unit) = (format!("{{{}}}", self.index(draft, 100)), self.unit());
        let verbatim = |ty: &str| Rc::new(Node::Verbatim(ty.to_owned()));
        let one = || Rc::new(Node::One);
        let answer = || Rc::new(Node::Now(Role::Provider, number(one())));
        if matches!(hazard, Spin | WideParent | HiddenSpin) {
            self.declare("silent loop", SPIN);
        } else if matches!(hazard, WideRelay | HiddenBeats | EndlessFlood | EndlessSplit) {
            self.declare("speaking loop", BEATS);
        } else if matches!(hazard, Laggard | ReadersInTurn) {
            self.declare("stream of two sorts", WAVE);
            self.declare("late stream", LATE_WAVE);
        } else if hazard == HiddenValues {
            self.declare("loop of all sorts", MIXTURE);
        }
        let mut fixed = |text, call: String, potential, ty| {
            self.declare("hazard", text);
            (call, potential, ty)
        };
        let (code, potential, ty) = match hazard {
            Loops | Overflows | Silence | EachOperation => return None,
            Spin => (format!("spin{v}"), 0, answer()),
            GuardedSpin => fixed(GUARDED_SPIN, format!("guarded_spin{v}"), 0, answer()),
            WideSpin => (self.wide("wide_spin", WIDE_SPIN, draft), unit, answer()),
            WideParent => (self.wide("wide_parent", WIDE_PARENT, draft), 0, answer()),
            WideRelay => (self.wide("wide_stream", WIDE_RELAY, draft), 0, verbatim("beats")),
            OnlyProofs => (self.mute("only_proofs", 0..2), 0, verbatim("mute")),
            OnlyNows => (self.mute("only_nows", 3..5), 0, verbatim("mute")),
            MuteClient => {
                self.mute("mute_provider", 0..5);
                ("mute_pair".to_owned(), 1, verbatim("<>1"))
            }
            EndlessSplit => {
                fixed(ENDLESS_SPLIT, format!("endless_split{v}"), 0, verbatim("()beats"))
            }
            HiddenBeats | HiddenSpin | HiddenValues => {
                let (name, ty) = match hazard {
                    HiddenSpin => ("spin", "<> ?k. 1"),
                    HiddenBeats => ("beat", "beats"),
                    _ => ("mix", "mixture"),
                };
                let text = HIDE.replace("TYPE", ty).replace("NAME", name);
                self.declare("hazard", &text);
                (format!("hide{v}"), 0, verbatim("?[a]. a"))
            }
            Crowd => {
                let ty = number(next(1002, one()));
                fixed(CROWD, format!("crowd{{{size}}}{v}"), unit * (2 * size + 1), ty)
            }
            FloodDown | LongFloodDown => {
                let ty = next(2 * size + 2, number(next(2, number(one()))));
                fixed(FLOOD_DOWN, format!("flood_down{{{size}}}{v}"), unit * (2 * size + 4), ty)
            }
            FloodUp => {
                fixed(FLOOD_UP, format!("flood_up{{{size}}}{v}"), unit * (2 * size + 5), answer())
            }
            EndlessFlood => {
                self.declare("hazard", ENDLESS_FLOOD);
                let at = self.types.len();
                self.types.push(Some(number(next(1, Rc::new(Node::Named(at))))));
                self.written.declarations.push(format!("type t{at} = beats").into());
                (format!("endless_flood{v}"), 0, Rc::new(Node::Named(at)))
            }
            Debtor => fixed(DEBTOR, format!("debtor{v}"), 3, number(one())),
            Liar => fixed(LIAR, format!("liar{v}"), 0, number(one())),
            Employer => fixed(EMPLOYER, format!("employer{v}"), 3 + unit, next(2, one())),
            Lavish => fixed(LAVISH, format!("lavish{{{HUGE}}}"), 0, number(one())),
            DeepRecursion => {
                fixed(DEEP_RECURSION, format!("abyss{{{size}}}{v}"), unit, float(number(one())))
            }
            Laggard => {
                let ty = format!("(()() wave{{{size}}}) * ({{{}}}) ?k:int. 1", 6 * size + 8);
                self.declare("reader beside stalled input", LAGGARD);
                (format!("laggard{{{size}}}{v}"), unit * (2 * size + 7), verbatim(&ty))
            }
            ReadersInTurn => {
                let ty = format!("(()() wave{{{size}}}) * ()() wave{{{size}}}");
                self.declare("readers that the outside takes in turn", READERS_IN_TURN);
                (format!("in_turn{{{size}}}{v}"), unit * (size + 3), verbatim(&ty))
            }
            Sequel => {
                self.declare("reader that waits for another to finish", SEQUEL);
                (format!("sequel{{{size}}}{v}"), 0, float(one()))
            }
            GuardedLookups => {
                let ty =
                    (0..LOOKUP_COUNT).fold(one(), |rest, _| number(next(TICKS_PER_LOOKUP, rest)));
                (self.declare_guarded_lookups()?, unit * WORK_COUNT, ty)
            }
            ArgumentOverflows | NumberOverflows | ConditionOverflows | LetOverflows => {
                let value = self.random.choice(TOO_LARGE)?;
                let body = match hazard {
                    LetOverflows => self.random.choice(UNUSED_LETS)?,
                    NumberOverflows => "send x {n*n mod 7} ; close x",
                    ConditionOverflows => "if {n*n >= 0} then send x {2} ; close x else impossible",
                    _ => self.random.choice(UNUSED_SQUARES)?,
                };
                self.declare("hazard", &SQUARE.replace("BODY", body).replace("VALUE", value));
                (format!("square{{{HUGE}}}"), unit, number(number(one())))
            }
        };
        draft.spent += potential;
        self.written.weight += size;
        Some(Block { code, ty })
    }

    /// Declares a process with many indices, and returns its call.
    fn wide(&mut self, name: &str, template: &str, draft: &Draft) -> String {
        let names = |from: usize| (0..WIDTH).map(move |at| format!("a{}", (from + at) % WIDTH));
        let braced = |from| names(from).map(|name| format!("{{{name}}}")).collect::<String>();
        let text = template.replace("ALL", &braced(0)).replace("TURNED", &braced(1));
        self.declare("hazard", &text.replace("SUM", &Vec::from_iter(names(0)).join(" + ")));
        let first = &draft.numbers[0];
        (0..WIDTH).fold(name.to_owned(), |call, at| format!("{call}{{{first} + {at}}}"))
    }

    /// Declares an endless type of some of these steps, with its provider `name` and a client.
    fn mute(&mut self, name: &str, steps: Range<usize>) -> String {
        let count = self.random.usize(1..4);
        let chosen: Vec<_> =
            (0..count).map(|_| MUTE_STEPS[self.random.usize(steps.clone())]).collect();
        let column =
            |at: usize, between| Vec::from_iter(chosen.iter().map(|it| it[at])).join(between);
        let text = MUTE
            .replace("STEPS", &column(0, " "))
            .replace("PROVIDER", &column(1, " ; "))
            .replace("CLIENT", &column(2, " ; "));
        self.declare("hazard", &text.replace("NAME", name));
        name.to_owned()
    }
}

fn number(rest: Ty) -> Ty {
    Rc::new(Node::Number(Role::Provider, None, rest))
}

fn float(rest: Ty) -> Ty {
    Rc::new(Node::Value(Role::Provider, Kind { sort: Sort::Float, claim: None }, rest))
}
