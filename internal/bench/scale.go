package main

func benchScale(*bench) error { return nil }
