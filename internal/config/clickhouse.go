package config

// ClickHouse is the section clickhouse.
type ClickHouse struct{}

func defaultClickHouse() ClickHouse { return ClickHouse{} }

func (c *ClickHouse) validate() error { return nil }
