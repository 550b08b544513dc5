"""A position servo with integral action and an observer, from its poles to fixed point.

A DC motor is sampled at 1 kHz, and only its angle is measured. We design the feedback and the
observer, check the whole loop, and then find a 16-bit format that the feedback gain survives.
"""

import numpy as np
from scipy.signal import StateSpace

import kmverify
from kmverify import Region

dt = 0.001

# The states are the angle, the speed and the current. The input is the voltage.
inertia, friction, torque_constant, resistance, inductance = 0.01, 0.002, 0.05, 1.0, 0.005
motor = StateSpace(
    [
        [0, 1, 0],
        [0, -friction / inertia, torque_constant / inertia],
        [0, -torque_constant / inductance, -resistance / inductance],
    ],
    [[0], [0], [1 / inductance]],
    [[1, 0, 0]],
    [[0]],
).to_discrete(dt)
A, B, C = motor.A, motor.B, motor.C

# Integral action adds a state that sums the angle, so that a constant load leaves no error.
A_integral = np.block([[A, np.zeros((3, 1))], [dt * C, np.ones((1, 1))]])
B_integral = np.vstack([B, [[0]]])

# Choose the poles in continuous time, and sample them. The electrical pole stays near its own.
feedback_poles = np.exp(dt * np.array([-8 + 6j, -8 - 6j, -6, -200]))
feedback = kmverify.place(A_integral, B_integral, feedback_poles, dt=dt)
K = feedback.K
print("K =", K.round(4).tolist(), "-", feedback.report.verdict)

# The observer is faster, with a double pole. Its gain L is for A-LC.
observer_poles = np.exp(dt * np.array([-50, -50, -250]))
observer = kmverify.place(A, C=C, poles=observer_poles, observer=True, dt=dt)
L = observer.L
print("L =", L.ravel().round(4).tolist(), "-", observer.report.verdict)

# The whole loop has the motor, the integral and the observer's estimate as its states. The input
# uses the estimate and the integral. By the separation principle, it has both sets of poles.
A_whole = np.block([[A_integral, np.zeros((4, 3))], [L @ C, np.zeros((3, 1)), A - L @ C]])
B_whole = np.vstack([B_integral, B])
K_whole = np.hstack([np.zeros((1, 3)), K[:, 3:], K[:, :3]])
whole = kmverify.verify(A_whole, B_whole, [*feedback_poles, *observer_poles], K=K_whole, dt=dt)
print("The whole loop:", whole.verdict, "-", whole.headline)
assert whole

# A gain in fixed point cannot hit the poles to a millionth. What we need is that they stay fast
# and well damped. Q3.12 has a sign bit, 3 whole bits and 12 bits of fraction.
needed = Region(decay=5, damping=0.7)
formats = ["Q3.12", "Q7.8"]
print()
print(kmverify.explain(feedback.problem, K=K, fixed=formats, region=needed))

# Before shipping, judge the very numbers that the processor will hold.
words = np.round(K * 2**8).astype(np.int16)
shipped = kmverify.verify(A_integral, B_integral, K=words / 2**8, region=needed, dt=dt)
print("\nThe Q7.8 words", words.tolist(), "give:", shipped.verdict, "-", shipped.headline)
assert shipped
