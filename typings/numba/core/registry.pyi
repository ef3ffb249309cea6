from .base import BaseContext

class _Target:
    target_context: BaseContext

cpu_target: _Target
