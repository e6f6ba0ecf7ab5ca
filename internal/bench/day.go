package main

func benchDay(*bench) error { return nil }
