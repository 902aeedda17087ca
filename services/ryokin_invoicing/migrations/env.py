from alembic import context

# The archive may be in the same database, and has the usual table.
context.configure(
    connection=context.config.attributes["connection"], transactional_ddl=True, version_table="invoicing_version"
)
with context.begin_transaction():
    context.run_migrations()
