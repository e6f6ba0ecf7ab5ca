package main

func benchRIB(*bench) error { return nil }
