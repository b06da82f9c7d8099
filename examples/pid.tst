% A PID controller that moves a mass on a spring to each target that it reads. Its indices are the
% proportional, the integral and the derivative gain.
%
%   yes 1 | head -n 400 | tstc run examples/pid.tst control 30 40 8 --write csv --timed
%
% Processes form a tree, so the feedback runs on one channel: the plant is a server, and the controller
% is its client. The controller takes a tick and so does the plant, and the checker proves that the loop
% closes within the period of the targets. With a period of 1 it is rejected.

const period = 2

% The seconds that one period stands for.
const step = 0.02

% In kilograms, newtons a metre, and newton seconds a metre.
const mass = 1.0
const stiffness = 4.0
const damping = 0.5

% The most that the motor can give, in newtons.
const strongest = 25.0

fun clamp(x:float, limit:float) = max(-limit, min(x, limit))

type targets = +{ target : ?target:float. ({period}) targets, end : 1 }
type log = +{ row : ?target:float. ?force:float. ?position:float. ({period}) log, end : 1 }

type plant = &{ push : !force:float. ()?position:float. ({period-1}) plant, stop : 1 }

decl spring{position:float}{speed:float} : . |- (p : plant)
proc p <- spring{position}{speed} =
  case p ( push => {force} <- recv p ; tick ;
                   let speed = speed + step*(force - stiffness*position - damping*speed)/mass ;
                   let position = position + step*speed ;
                   send p {position} ; p <- spring{position}{speed}
         | stop => close p )

% `tstc infer examples/pid.tst` gives the latency.
decl control{kp:float}{ki:float}{kd:float} : (input : targets) |- (output : ({?}) log)
proc output <- control{kp}{ki}{kd} input =
  p : ()plant <- ( tick ; p <- spring{0}{0} ) ;
  output <- pid{kp}{ki}{kd}{0}{0}{0} input p

% The derivative is that of the position, so that a new target gives no kick. The integral is held to
% what the motor can give.
decl pid{kp:float}{ki:float}{kd:float}{integral:float}{last:float}{before:float} :
  (input : targets) (p : ()plant) |- (output : ({?}) log)
proc output <- pid{kp}{ki}{kd}{integral}{last}{before} input p =
  case input ( target => {target} <- recv input ; tick ;
                         let error = target - last ;
                         let integral = clamp(integral + ki*error*step, strongest) ;
                         let force = clamp(kp*error + integral - kd*(last - before)/step, strongest) ;
                         p.push ; send p {force} ; {position} <- recv p ;
                         output.row ; send output {target} ; send output {force} ; send output {position} ;
                         output <- pid{kp}{ki}{kd}{integral}{position}{last} input p
             | end => wait input ; p.stop ; wait p ; output.end ; close output )
