"""Result tables in, HTML out. Nothing here is public: `markrecap report` drives it."""

__all__: list[str] = []
