import pytest
import torch

from cdpg_pyg.nn import arc_products as module


def inputs(dtype, rank=8, arcs=50):
    torch.manual_seed(0)
    query, key = (torch.randn(6, rank, dtype=dtype, requires_grad=True) for _ in range(2))
    return query, key, *torch.randint(6, (2, arcs))


@pytest.mark.parametrize(("rank", "arcs"), [(8, 50), (1, 50), (37, 50), (8, 0)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_kernel_gives_autograds_bits(monkeypatch, dtype, rank, arcs):
    monkeypatch.setattr(module, "CHUNK", 16)
    query, key, child, parent = inputs(dtype, rank, arcs)
    weights, plain = torch.randn(arcs, dtype=dtype), query.index_select(0, child) * key.index_select(0, parent)
    both = module.arc_products(query, key, child, parent), plain.sum(-1)
    results = ([one, *torch.autograd.grad(one, [query, key], weights)] for one in both)
    torch.testing.assert_close(*results, rtol=0, atol=0)


def test_every_kind_of_derivative_works():
    query, key, *ends = inputs(torch.float64, rank=2, arcs=8)

    def products(query, key):
        return module.arc_products(query, key, *ends)

    assert torch.autograd.gradcheck(products, (query, key), check_forward_ad=True, check_batched_grad=True)
    assert torch.autograd.gradgradcheck(products, (query, key), check_fwd_over_rev=True, fast_mode=True)
    jacobian = torch.autograd.functional.jacobian(products, (query, key))
    torch.testing.assert_close(torch.func.jacrev(products, (0, 1))(query, key), jacobian)
