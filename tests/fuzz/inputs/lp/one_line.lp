Maximize a + plant-1 subject to c: a <= 4 c: plant = S1 lazy constraints 2 d: >= 0 bounds a <= 9 end
