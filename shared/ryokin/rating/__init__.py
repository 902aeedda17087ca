"""Rating (料金計算): one pure function of read, contract terms, earlier demand and catalog."""
