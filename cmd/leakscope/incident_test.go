package main

import "testing"

func TestThePageOnTriage(t *testing.T) { runTranscript(t, "../../docs/tasks/triage.md") }
