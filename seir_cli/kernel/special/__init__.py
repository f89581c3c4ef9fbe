"""Operations that LLVM has no vector form of: each for NumPy, and as arithmetic to compile."""
