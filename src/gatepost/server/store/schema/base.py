"""The metadata and the column types that all tables share."""

import sqlalchemy as sa

metadata = sa.MetaData()

# SQLite numbers rows by itself only for a key of exactly the type INTEGER.
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
# The C collation compares bytes. Ids need that to sort by time, and it is PostgreSQL's quickest.
Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
