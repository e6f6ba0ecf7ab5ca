package main

func benchRPKI(*bench) error { return nil }
