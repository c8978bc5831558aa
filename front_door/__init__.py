"""A line's propagation constant γ from a thru and a line, and how far it can be trusted.

```python
import halfwave

result = halfwave.analyze("thru.s2p", "line.s2p", "25mm")
result.plot()
```

`__init__.pyi` lists the names. Each is loaded when it is first used, so that importing halfwave
is quick, and a script that only analyses files loads no server and no VISA.
"""

from importlib.metadata import version as _version

from lazy_loader import attach_stub as _attach_stub

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
__version__ = _version("halfwave")
