"""Alembic's entry point: migrate within the transaction that the store has opened."""

from alembic import context

from pipeline.store.formats import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
