"""Perceptual echoes and their waves (Lozano-Soldevilla and VanRullen)."""
