min
obj:
+1 x
s.t.
c:
+2 x
>= 1
q: [ x ^ 2 ] <= 1
end
