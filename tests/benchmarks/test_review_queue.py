from benchmarks.quality.review_queue import review


def test_the_scripted_reviewer_keeps_what_is_wrong_and_passes_true_damage(files, panel, tmp_path):
    all_wrong = review(files.scan, None, tmp_path)
    assert 0 < all_wrong["reached in 60"] == all_wrong["kept in 60"] <= all_wrong["wrong"]
    assert not any(review(files.scan, panel.damage | True, tmp_path).values())
