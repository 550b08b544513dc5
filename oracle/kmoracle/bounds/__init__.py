"""What is proven about a closed loop. Each module's header holds its argument.

Floats may choose where to look, but every result comes from rational or ball arithmetic. It may
import `structure` and the layers below that.
"""
