// Package schema reads the migrations and turns statements that change tables
// into those for one node or for a cluster.
//
// Such statements are text/template files with these functions:
//
//	database              the database's name
//	onCluster             ON CLUSTER and its name, or nothing
//	clustered             whether there is a cluster
//	engine NAME ARG...    the engine of a table of which every node has all rows
//	shardEngine NAME      the engine of a table that is split among the shards
//	shard TABLE           the name of the table that holds a shard's rows
//	distribute TABLE KEY  the statement that joins the shards, or nothing
//	durable               settings that sync an insert to disk, and deduplicate it
//
// A migration may be interrupted anywhere and is then run again from its start,
// so each of its statements must be safe to repeat. One that has been released
// is never edited.
package schema
